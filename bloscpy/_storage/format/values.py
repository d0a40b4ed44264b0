"""Metadata values as MessagePack, by the conventions of python-blosc2."""

import math
import struct
from collections.abc import Mapping
from typing import Any

import numpy as np

from bloscpy import _arguments, _native, _settings
from bloscpy._storage.format import dtypes, framing
from bloscpy._storage.format.error_context import add_context
from bloscpy.errors import BloscError, CorruptDataError, SizeLimitError

MAX_DEPTH = 64
MAX_ATTR_NBYTES = 64 << 20

_TUPLE = "__tuple__"
_COMPLEX, _SET, _ARRAY = 44, 45, 46
_TWO_DOUBLES = struct.Struct(">dd")
_ATTR_SETTINGS = _settings.Settings(codec="lz4", filters=())


def pack_value(value: object, depth: int = 0) -> bytes:
    import msgpack

    packed: bytes = msgpack.packb(_plain(value, depth))
    return packed


def _plain(value: Any, depth: int) -> object:
    """The value in the types that MessagePack has."""
    from msgpack import ExtType

    if depth > MAX_DEPTH:
        raise ValueError(f"metadata may be nested {MAX_DEPTH} deep at most")
    if isinstance(value, np.generic):
        is_simple = value.dtype.kind in "biufcSU" and not isinstance(value.item(), np.generic)
        value = value.item() if is_simple else np.asarray(value)
    if isinstance(value, int) and not -(1 << 63) <= value < 1 << 64:
        raise ValueError("an integer in metadata must fit in 64 bits")
    if value is None or isinstance(value, int | float | str | bytes | bytearray | ExtType):
        return value
    depth += 1
    if isinstance(value, Mapping):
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
        return ExtType(
            _SET, pack_value(sorted(value, key=lambda item: pack_value(item, depth)), depth - 1)
        )
    if isinstance(value, np.ndarray):
        return ExtType(_ARRAY, pack_value(_array_fields(value)))
    raise TypeError(f"metadata cannot hold a value of type {type(value).__name__}")


def _key(key: object) -> object:
    key = key.item() if isinstance(key, np.generic) else key
    if key is None or isinstance(key, str | bytes | int | float):
        return _plain(key, 0)
    raise TypeError(f"a key in metadata must be a string or a number, not {type(key).__name__}")


def _array_fields(array: np.ndarray[Any, Any]) -> dict[str, object]:
    _arguments.check_array(array)
    dtype = array.dtype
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
            return _restore_array(data)
    except (ValueError, TypeError, LookupError, AttributeError, struct.error) as error:
        raise CorruptDataError(f"an extension value of type {code} is invalid: {error}") from None
    return value


def _restore_array(data: bytes) -> Any:
    import msgpack

    fields = msgpack.unpackb(data, list_hook=lambda v: tuple(v[1:]) if _is_marked(v) else v)
    if "values" in fields:  # An array of objects stays as it was stored.
        return msgpack.ExtType(_ARRAY, data)
    (spelling,) = fields["dtype"].values()
    dtype = dtypes.dtype_from_descr(spelling)
    shape = dtypes.check_stored_shape(fields["shape"], dtype)
    if math.prod(shape) * dtype.itemsize != len(fields["data"]):
        raise ValueError("an array's shape does not suit its data")
    return np.ndarray(shape, dtype, bytearray(fields["data"]))


def with_attr(attrs: Mapping[str, bytes], name: str, value: object) -> dict[str, bytes]:
    if framing.check_layer_name(name) not in attrs and len(attrs) >= framing.MAX_LAYERS:
        raise ValueError(
            f"a frame holds {framing.MAX_LAYERS} attributes at most; put more in one, as a dict"
        )
    packed = pack_value(value)
    if len(packed) > MAX_ATTR_NBYTES:
        raise SizeLimitError(
            f"{len(packed)} bytes exceed the limit of {MAX_ATTR_NBYTES} for one attribute"
        )
    settings = _settings.for_engine(_ATTR_SETTINGS, 1, _native.NO_SPECIALS)
    return {**attrs, name: _native.compress(settings, packed, 1)}


def pack_attrs(values: Mapping[str, object] | None) -> dict[str, bytes]:
    if values is not None and not isinstance(values, Mapping):
        raise TypeError(f"attrs must be a mapping, not {type(values).__name__}")
    attrs: dict[str, bytes] = {}
    for name, value in (values or {}).items():
        attrs = with_attr(attrs, name, value)
    return attrs


def unpack_attr(attrs: Mapping[str, bytes], name: str) -> Any:
    try:
        nbytes = _native.inspect_chunk(attrs[name]).nbytes
        if nbytes > MAX_ATTR_NBYTES:
            raise SizeLimitError(f"it claims {nbytes} bytes; the limit is {MAX_ATTR_NBYTES}")
        packed = _native.blank_bytes(nbytes)
        _native.decompress(attrs[name], 0, nbytes, packed, 1)
        return unpack_value(packed)
    except BloscError as error:
        add_context(error, f"attribute {name!r}")
        raise
