"""Metadata values as MessagePack, by the conventions of python-blosc2."""

import math
import struct
from collections.abc import Mapping
from typing import Any

import numpy as np

from bloscpy import _arguments
from bloscpy._storage.format import dtypes
from bloscpy._storage.format.times import Time, time_as_map, time_from_map
from bloscpy.errors import BloscError, CorruptDataError

MAX_DEPTH = 64

_TUPLE = "__tuple__"
_COMPLEX, _SET, _ARRAY = 44, 45, 46
_TWO_DOUBLES = struct.Struct(">dd")


def pack_value(value: object) -> bytes:
    """Refuses what would not read back."""
    packed = _pack(value, 0)
    try:
        _unpack(packed, 0)
    except (ValueError, BloscError) as error:
        raise ValueError(f"metadata cannot hold this value: {error}") from None
    return packed


def _pack(value: object, depth: int) -> bytes:
    import msgpack

    packed: bytes = msgpack.packb(_plain(value, depth))
    return packed


def _plain(value: Any, depth: int) -> object:
    """The value in the types that MessagePack has."""
    from msgpack import ExtType, Timestamp

    if depth > MAX_DEPTH:
        raise ValueError(f"metadata may be nested {MAX_DEPTH} deep at most")
    if isinstance(value, np.generic):
        is_simple = value.dtype.kind in "biufcSU" and not isinstance(value.item(), np.generic)
        if not is_simple:
            return ExtType(_ARRAY, _pack(_array_fields(np.asarray(value)) | {"scalar": True}, 0))
        value = value.item()
    if isinstance(value, int) and not -(1 << 63) <= value < 1 << 64:
        raise ValueError("an integer in metadata must fit in 64 bits")
    if value is None or isinstance(
        value, int | float | str | bytes | bytearray | ExtType | Timestamp
    ):
        return value
    depth += 1
    if isinstance(value, Mapping):
        if time_from_map(value) is not None:
            raise ValueError(f"the mapping {value!r} would be read back as a time")
        return {_key(key): _plain(item, depth) for key, item in value.items()}
    if isinstance(value, list) and _is_marked(value):
        raise ValueError(f"a list that begins with {_TUPLE!r} would be read back as a tuple")
    if isinstance(value, list | tuple):
        return [_TUPLE] * isinstance(value, tuple) + [_plain(item, depth) for item in value]
    if isinstance(value, complex):
        return ExtType(_COMPLEX, _TWO_DOUBLES.pack(value.real, value.imag))
    if isinstance(value, set | frozenset):
        if any(isinstance(item, frozenset) for item in value):
            raise TypeError("a set in metadata cannot hold sets")
        return ExtType(_SET, _pack(sorted(value, key=lambda item: _pack(item, depth)), depth - 1))
    if isinstance(value, np.ndarray):
        return ExtType(
            _ARRAY, _pack(_array_fields(value), depth - 1 if value.dtype.hasobject else 0)
        )
    if isinstance(value, Time):
        return time_as_map(value)
    raise TypeError(f"metadata cannot hold a value of type {type(value).__name__}")


def _key(key: object) -> object:
    key = key.item() if isinstance(key, np.generic) else key
    if key is None or isinstance(key, str | bytes | int | float):
        return _plain(key, 0)
    raise TypeError(f"a key in metadata must be a string or a number, not {type(key).__name__}")


def _array_fields(array: np.ndarray[Any, Any]) -> dict[str, object]:
    _arguments.check_unmasked(array)
    dtype = array.dtype
    if dtype.hasobject and dtype.names is None:
        is_text = dtype.kind == "T" and not hasattr(dtype, "na_object")
        return {"values": array.ravel().tolist(), "shape": list(array.shape), "strings": is_text}
    _arguments.check_dtype(dtype)
    spelling = dtype.str if dtype.names is None else dtype.descr
    if dtypes.dtype_from_descr(spelling) != dtype:
        raise TypeError(f"metadata cannot hold an array of dtype {dtype}")
    key = "str" if dtype.names is None else "descr"
    return {"dtype": {key: spelling}, "shape": list(array.shape), "data": array.tobytes()}


def _is_marked(items: list[Any]) -> bool:
    return bool(items) and isinstance(items[0], str) and items[0] == _TUPLE


def unpack_value(data: bytes) -> Any:
    """Other writers may store any bytes: those that are not MessagePack are returned as such."""
    try:
        return _unpack(data, 0)
    except ValueError:
        return data


def _unpack(data: bytes, depth: int) -> Any:
    import msgpack

    try:
        value = msgpack.unpackb(data, strict_map_key=False)
    except msgpack.StackError:
        raise _too_deep() from None
    except TypeError as error:
        raise ValueError(error) from None
    return _restore(value, depth)


def _too_deep() -> CorruptDataError:
    return CorruptDataError(f"the value is nested more than {MAX_DEPTH} deep")


def _restore(value: Any, depth: int) -> Any:
    if depth > MAX_DEPTH:
        raise _too_deep()
    if isinstance(value, dict):
        if (time := time_from_map(value)) is not None:
            return time
        return {key: _restore(item, depth + 1) for key, item in value.items()}
    if isinstance(value, list):
        items = [_restore(item, depth + 1) for item in value[_is_marked(value) :]]
        return tuple(items) if _is_marked(value) else items
    if not isinstance(value, tuple):  # Extension values are named tuples.
        return value
    code, data = value
    try:
        if code == _COMPLEX:
            return complex(*_TWO_DOUBLES.unpack(data))
        if code == _SET:
            if data[:1] not in b"\xdc\xdd" and data[0] >> 4 != 9:
                raise ValueError("a set must hold a list")
            return set(_unpack(data, depth))
        if code == _ARRAY:
            return _restore_array(data, depth)
    except (ValueError, TypeError, LookupError, AttributeError, struct.error) as error:
        raise CorruptDataError(f"an extension value of type {code} is invalid: {error}") from None
    return value


def _restore_array(data: bytes, depth: int) -> Any:
    import msgpack

    fields = msgpack.unpackb(data, strict_map_key=False)
    if "values" in fields:
        return _array_of_objects(_restore(fields, depth))
    (spelling,) = _restore(fields["dtype"], 0).values()
    dtype = dtypes.dtype_from_descr(spelling)
    shape = dtypes.check_stored_shape(_restore(fields["shape"], 0), dtype)
    if math.prod(shape) * dtype.itemsize != len(fields["data"]):
        raise ValueError("an array's shape does not suit its data")
    array = np.ndarray(shape, dtype, bytearray(fields["data"]))
    return array[()] if fields.get("scalar") else array


def _array_of_objects(fields: dict[str, Any]) -> Any:
    """The objects are metadata values like any other."""
    items = fields["values"]
    array = np.fromiter(items, object, len(items))
    array = array.reshape(dtypes.check_stored_shape(fields["shape"], array.dtype))
    has_string_dtype = hasattr(np.dtypes, "StringDType")
    return array.astype("T") if fields.get("strings") and has_string_dtype else array
