"""Dtypes and shapes as metadata holds them. What a file says is parsed, never evaluated."""

import math
import sys
from functools import lru_cache
from typing import Any

import numpy as np

from bloscpy._arguments import check_dtype, is_big_endian
from bloscpy._native import MAX_DIMS
from bloscpy.errors import CorruptDataError, UnsupportedFormatError

MAX_TEXT_LENGTH = 1 << 20
_MAX_DIMS = MAX_DIMS if int(np.__version__.split(".")[0]) >= 2 else 32
_RECORD = "(numpy.record, "
"""How NumPy begins the dtype of a record array."""
_FROM_ANOTHER_PACKAGE = 2
_INVALID = (TypeError, ValueError, SyntaxError, LookupError, OverflowError, RecursionError, Warning)


def dtype_to_text(dtype: np.dtype[Any]) -> str:
    check_dtype(dtype)
    if dtype.names is not None:
        dtype = np.dtype((np.void, dtype))  # not numpy.record
        spellings = [str(dtype), repr(_literal(dtype))]
    else:
        spellings = [dtype.str, _literal_of_item(dtype)]
    for text in spellings:
        try:
            if dtype_from_text(text) == dtype:
                return text
        except (CorruptDataError, UnsupportedFormatError):
            continue
    raise TypeError(f"dtype {str(dtype)[:200]} cannot be written down so that it reads back")


def _literal_of_item(dtype: np.dtype[Any]) -> str:
    """A dtype from another package goes by its name, which stands for little-endian items."""
    is_named = dtype.isbuiltin == _FROM_ANOTHER_PACKAGE and not is_big_endian(dtype)
    return dtype.name if is_named else dtype.str


def _literal(dtype: np.dtype[Any]) -> object:
    if dtype.subdtype:
        return _literal(dtype.base), dtype.shape
    if dtype.names is None or dtype.fields is None:
        return _literal_of_item(dtype)
    fields = [dtype.fields[name] for name in dtype.names]
    return {
        "names": list(dtype.names),
        "formats": [_literal(field[0]) for field in fields],
        "offsets": [field[1] for field in fields],
        "titles": [field[2] if len(field) > 2 else None for field in fields],
        "itemsize": dtype.itemsize,
    }


def dtype_from_text(text: str, may_have_shape: bool = False) -> np.dtype[Any]:
    if len(text) > MAX_TEXT_LENGTH:
        raise CorruptDataError(f"the dtype has {len(text)} characters; the limit is {1 << 20}")
    try:
        if not text.startswith(("[", "{", "('", "([", "({", _RECORD)):
            return _checked(_ordered(np.dtype(text), text))
        literal = text[len(_RECORD) : -1] if text.startswith(_RECORD) else text
        return _checked(_ordered(np.dtype(_parsed(literal)), text), may_have_shape)
    except (*_INVALID, MemoryError):
        if text.isidentifier():
            raise UnsupportedFormatError(
                f"dtype {text[:200]!r} is unknown; import the package that defines it"
            ) from None
        raise CorruptDataError(f"the dtype {text[:200]!r} is invalid") from None


def _ordered(dtype: np.dtype[Any], text: str) -> np.dtype[Any]:
    """A text such as "int32" states no byte order, and must mean the same on every machine."""
    return dtype.newbyteorder("<") if sys.byteorder == "big" and ">" not in text else dtype


@lru_cache(maxsize=8)
def _parsed(literal: str) -> Any:
    """The literal is cached, and not the dtype, whose names can be assigned to."""
    import ast

    return ast.literal_eval(literal)


def dtype_from_descr(descr: Any) -> np.dtype[Any]:
    """From `dtype.str` or `dtype.descr`."""
    if isinstance(descr, str):
        return dtype_from_text(descr)
    try:
        return _checked(np.lib.format.descr_to_dtype(descr))
    except (*_INVALID, AttributeError):
        raise CorruptDataError("the stored dtype is invalid") from None


def _checked(dtype: np.dtype[Any], may_have_shape: bool = False) -> np.dtype[Any]:
    if dtype.hasobject:
        raise UnsupportedFormatError("the stored dtype holds Python objects, which are never read")
    is_empty_text = dtype.base.kind in "SU" and not dtype.base.itemsize
    if (dtype.subdtype and not may_have_shape) or dtype.itemsize < 0 or is_empty_text:
        raise ValueError("no array has this dtype")
    return dtype


def fits_numpy(shape: tuple[int, ...], itemsize: int) -> bool:
    size = math.prod(shape) or math.prod(length for length in shape if length)
    return len(shape) <= _MAX_DIMS and size * (itemsize or 1) <= sys.maxsize >> 1


def check_stored_shape(shape: object, dtype: np.dtype[Any]) -> tuple[int, ...]:
    if (
        not isinstance(shape, list | tuple)
        or len(shape) > MAX_DIMS
        or not all(type(length) is int and length >= 0 for length in shape)
        or not fits_numpy(tuple(shape), dtype.itemsize)
    ):
        raise CorruptDataError("the stored shape is invalid, or too large for an array")
    return tuple(shape)
