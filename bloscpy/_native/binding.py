"""The compiled extension, started."""

import os

from _bloscpy import ffi, lib

__all__ = ["ffi", "lib"]


def _start() -> None:
    cap = os.environ.get("BLOSCPY_SIMD", "").strip().lower()
    if not lib.bp_init(cap.encode(errors="replace") if cap else ffi.NULL):
        levels = "generic, sse2, avx2, avx512, neon or simd128"
        raise ValueError(f"BLOSCPY_SIMD must be {levels}, not {cap!r}")


_start()
