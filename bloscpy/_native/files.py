"""Reads and writes by position, which Python does not offer on Windows."""

import os

from bloscpy._native.binding import lib
from bloscpy._native.memory import bounded_bytes, readable


def _count(result: int) -> int:
    if result < 0:
        raise OSError(-result, os.strerror(-result))
    return result


def read_at(handle: int, length: int, position: int, /) -> bytes:
    """As `os.pread`."""
    return bounded_bytes(
        length, lambda room: _count(lib.bp_read_at(handle, room, length, position))
    )


def write_at(handle: int, data: memoryview, position: int, /) -> int:
    """As `os.pwrite`."""
    return _count(lib.bp_write_at(handle, readable(data), data.nbytes, position))
