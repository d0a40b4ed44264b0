"""Buffers in and out of the engine, without copies."""

import ctypes
import io
import sys
from collections.abc import Callable
from typing import Any, TypeAlias

import numpy as np

from bloscpy._native.binding import ffi, lib

Pointer: TypeAlias = Any
"""Bytes as the engine takes them: a `bytes` object or a cffi array. `len` gives their count."""

_HUGE = 4 << 20
_MALLOC_MAX_THRESHOLD = 32 << 20
_largest_freed = 128 << 10

_from_buffer = ffi.from_buffer
_CHARS = ffi.typeof("char[]")
_allocate_bytes: Callable[[None, int], bytes] = ctypes.PYFUNCTYPE(
    ctypes.py_object, ctypes.c_void_p, ctypes.c_ssize_t
)(("PyBytes_FromStringAndSize", ctypes.pythonapi))


def readable(buffer: object, must_be_writable: bool = False) -> Pointer:
    """A C-contiguous buffer, which cannot be resized or freed while the result lives."""
    if type(buffer) is memoryview:
        # CPython crashes when it collects a cycle, such as a traceback, that holds a memoryview and
        # an export of it. The collector cannot see through an ndarray, so it leaves the view alone.
        buffer = np.frombuffer(buffer, np.uint8)
    return _from_buffer(_CHARS, buffer, must_be_writable)


def writable(buffer: object) -> Pointer:
    return readable(buffer, True)


def blank_bytes(length: int) -> bytes:
    """A `bytes` object for the engine to fill before anyone else sees it."""
    if length > sys.maxsize:  # ctypes would drop the high bits.
        raise MemoryError(f"{length} bytes are more than this Python can address")
    blank = _allocate_bytes(None, length)
    if length >= _HUGE:
        lib.bp_prefer_huge_pages(blank, length)
    return blank


def bounded_bytes(capacity: int, fill: Callable[[bytes], int]) -> bytes:
    """What `fill` writes to a buffer of `capacity` bytes; it returns how many that are."""
    global _largest_freed
    if _largest_freed < capacity < _MALLOC_MAX_THRESHOLD:
        # glibc maps new pages for any size above the largest it has freed, and we free only
        # shrunken buffers. Freeing one whole spares every later call those page faults.
        _allocate_bytes(None, capacity)
        _largest_freed = capacity
    blank = blank_bytes(capacity)
    length = fill(blank)
    # As the sole owner, BytesIO shrinks the object in place, where a slice would copy it.
    owner = io.BytesIO(blank)
    del blank
    owner.truncate(length)
    return owner.getvalue()
