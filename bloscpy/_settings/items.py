"""What the numeric codec is told about the data: the fields of an item, and the inner axes."""

from functools import lru_cache
from typing import Any

import numpy as np

from bloscpy import _native
from bloscpy._arguments import is_big_endian
from bloscpy._native import Field

_KINDS = {
    **dict.fromkeys("ub", _native.UNSIGNED),
    "U": _native.UNKNOWN_KIND,
    **dict.fromkeys("imM", _native.SIGNED),
    **dict.fromkeys("fc", _native.FLOAT),
}
_WIDTHS = (1, 2, 4, 8)
_CHARACTER_NBYTES = 4
_LONGEST_ITEM = 1 << 16


def _opaque(nbytes: int) -> list[Field]:
    return [Field(nbytes, 1, _native.UNKNOWN_KIND, False)] if nbytes else []


def _record_fields(dtype: np.dtype[Any]) -> list[Field]:
    fields: list[Field] = []
    end = 0
    for member, offset, *_ in sorted((dtype.fields or {}).values(), key=lambda entry: entry[1]):
        if offset >= end:  # Members may overlap, as in a union.
            fields += _opaque(offset - end) + _fields(member)
            end = offset + member.itemsize
    return fields + _opaque(dtype.itemsize - end)


def _fields(dtype: np.dtype[Any]) -> list[Field]:
    if not dtype.itemsize:
        return []
    if dtype.subdtype:
        inner, repeats = _fields(dtype.base), dtype.itemsize // dtype.base.itemsize
        if len(inner) == 1:
            return [inner[0]._replace(channels=inner[0].channels * repeats)]
        return inner * repeats
    if dtype.names:
        return _record_fields(dtype)
    width = {"c": dtype.itemsize // 2, "U": _CHARACTER_NBYTES}.get(dtype.kind, dtype.itemsize)
    if dtype.kind not in _KINDS or width not in _WIDTHS:
        return _opaque(dtype.itemsize)
    return [Field(dtype.itemsize // width, width, _KINDS[dtype.kind], is_big_endian(dtype))]


@lru_cache(maxsize=64)
def describe_items(dtype: np.dtype[Any], shape: tuple[int, ...]) -> _native.Items | None:
    """For items of this dtype in C order. The first axis may have any length."""
    if not 0 < dtype.itemsize <= _LONGEST_ITEM:
        return None
    inner_axes = [length for length in shape if length != 1][:0:-1]
    return _native.describe_items(_fields(dtype), dtype.itemsize, inner_axes)
