"""The .npy format, in parts. Its header is parsed as a literal, and pickles are never loaded."""

import ast
import io
import math
import mmap
import warnings
from typing import IO, Any, NamedTuple

import numpy as np

from bloscpy._grid import AnyArray, Shape
from bloscpy._storage.format import (
    MAX_TEXT_LENGTH,
    check_stored_shape,
    dtype_from_descr,
    dtype_to_text,
)
from bloscpy.errors import BloscError

MAGIC = b"\x93NUMPY"
HEADER_ATTR = "__npy_header__"
"""Holds a header that is not the one `numpy.save` writes for the array in C order."""

_INVALID = (
    BloscError,
    ValueError,
    TypeError,
    LookupError,
    SyntaxError,
    RecursionError,
    MemoryError,
)


class Header(NamedTuple):
    shape: Shape
    dtype: np.dtype[Any]
    is_fortran: bool
    stored: bytes

    @property
    def nbytes(self) -> int:
        return math.prod(self.shape) * self.dtype.itemsize


def read_header(file: IO[bytes]) -> Header | None:
    """None unless it describes an array of plain values."""
    start = file.read(8)
    if start[:6] != MAGIC or start[6:] not in (b"\1\0", b"\2\0", b"\3\0"):
        return None
    width = file.read(2 if start[6] == 1 else 4)
    if (length := int.from_bytes(width, "little")) > MAX_TEXT_LENGTH:
        return None
    text = file.read(length)
    try:
        with warnings.catch_warnings(action="ignore"):
            fields = ast.literal_eval(text.decode("utf-8" if start[6] == 3 else "latin-1"))
        dtype = dtype_from_descr(fields["descr"])
        shape = check_stored_shape(fields["shape"], dtype)
        dtype_to_text(dtype)
        return Header(shape, dtype, bool(fields["fortran_order"]), start + width + text)
    except _INVALID:
        return None


def usual_header(shape: Shape, dtype: np.dtype[Any]) -> Header:
    with warnings.catch_warnings(action="ignore"):
        descr = np.lib.format.dtype_to_descr(dtype)
    fields, file = {"descr": descr, "fortran_order": False, "shape": shape}, io.BytesIO()
    try:
        np.lib.format.write_array_header_1_0(file, fields)
    except ValueError:  # It is too long for version 1, or its names are not Latin-1.
        text = repr(fields).encode()
        text += b" " * (-(13 + len(text)) % 64) + b"\n"
        return Header(shape, dtype, False, MAGIC + b"\3\0" + len(text).to_bytes(4, "little") + text)
    return Header(shape, dtype, False, file.getvalue())


def header_for(shape: Shape, dtype: np.dtype[Any], kept: object) -> Header:
    """The header that was kept, unless the array has changed since."""
    header = read_header(io.BytesIO(kept)) if isinstance(kept, bytes) else None
    if header and (header.shape, header.dtype, header.stored) == (shape, dtype, kept):
        return header
    return usual_header(shape, dtype)


class Items:
    """The array in a file, by slices, none of which stays in memory."""

    def __init__(self, file: IO[bytes], header: Header) -> None:
        self._file, self._header = file, header
        self.shape, self.dtype = header.shape, header.dtype

    def __getitem__(self, key: tuple[slice, ...]) -> AnyArray:
        header = self._header
        mapped = np.frombuffer(mmap.mmap(self._file.fileno(), 0, access=mmap.ACCESS_READ), np.uint8)
        order: Any = "F" if header.is_fortran else "C"
        whole: Any = np.ndarray(self.shape, self.dtype, mapped, len(header.stored), order=order)
        part: AnyArray = whole[*key, ...]
        if not part.flags[order]:
            return part
        # A read reports a failing disk or a shrinking file, where the map would kill the process.
        self._file.seek(part.ctypes.data - mapped.ctypes.data)
        return np.ndarray(part.shape, self.dtype, self._file.read(part.nbytes), order=order)
