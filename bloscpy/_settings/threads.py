"""How many threads a call may use."""

import os

from bloscpy._arguments import integer
from bloscpy._system import usable_cores

_DEFAULT_THREAD_CAP = 8
_MAX_THREADS = 256


def _default_threads() -> int:
    if text := os.environ.get("BLOSCPY_NTHREADS", "").strip():
        if not (text.isascii() and text.isdigit() and int(text) > 0):
            raise ValueError(f"BLOSCPY_NTHREADS must be a positive integer, not {text!r}")
        return min(int(text), _MAX_THREADS)
    return min(usable_cores(), _DEFAULT_THREAD_CAP)


def thread_count(nthreads: object) -> int:
    if nthreads is None:
        return _default_threads()
    if type(nthreads) is int and 0 < nthreads <= _MAX_THREADS:
        return nthreads
    return min(integer("nthreads", nthreads, 1), _MAX_THREADS)
