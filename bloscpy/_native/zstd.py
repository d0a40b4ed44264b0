"""Finds a libzstd and hands its functions to the engine."""

import ctypes
from functools import partial

from bloscpy._native.binding import ffi, lib
from bloscpy._native.calls import listed
from bloscpy.errors import UnsupportedFormatError


def bundled_addresses(symbols: list[str]) -> list[int]:
    """From the copy inside the `zstandard` package, whose cffi backend is not a documented API."""
    from zstandard import backend_cffi

    backend = vars(backend_cffi)
    pointers = [backend["ffi"].addressof(backend["lib"], symbol) for symbol in symbols]
    return [int(ffi.cast("uintptr_t", pointer)) for pointer in pointers]


def system_addresses(name: str, symbols: list[str]) -> list[int]:
    library = ctypes.CDLL(name)
    return [ctypes.cast(library[symbol], ctypes.c_void_p).value or 0 for symbol in symbols]


def bind_zstd(system_library: str) -> None:
    symbols = listed(lib.bp_zstd_symbol)
    failures = []
    for find in (bundled_addresses, partial(system_addresses, system_library)):
        try:
            addresses = find(symbols)
        except (ImportError, AttributeError, KeyError, OSError) as error:
            failures.append(str(error))
            continue
        codec = lib.bp_bind_zstd([ffi.cast("void *", address) for address in addresses])
        lib.bp_register_codec(lib.BP_ZSTD, codec)
        return
    raise UnsupportedFormatError(
        f"codec zstd needs the zstandard package or the system's libzstd: {'; '.join(failures)}"
    )
