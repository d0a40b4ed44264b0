"""Attributes as the trailer holds them: each in a chunk, under its name.

C-Blosc2 can edit a frame with 16 at most, whose names are short. The others share one more chunk,
the overflow.
"""

from collections.abc import Iterable, Mapping
from functools import lru_cache
from typing import Any, TypeAlias

from bloscpy import _native, _settings
from bloscpy._settings import Settings
from bloscpy._storage.format.error_context import about
from bloscpy._storage.format.framing import MAX_LAYERS, fits_as_layer_name
from bloscpy._storage.format.values import pack_value, unpack_value
from bloscpy.errors import CorruptDataError, SizeLimitError

Attrs: TypeAlias = Mapping[str, bytes]
"""The trailer's chunks by name."""

MAX_ATTR_NBYTES = 64 << 20

_OVERFLOW = "bloscpy.attrs"
_OVERFLOW_KEY = "more attributes, each packed"
_SETTINGS = Settings(codec="lz4", filters=())


def _compressed(packed: bytes, what: str) -> bytes:
    if len(packed) > MAX_ATTR_NBYTES:
        raise SizeLimitError(
            f"{len(packed)} bytes exceed the limit of {MAX_ATTR_NBYTES} for {what}"
        )
    return _native.compress(_settings.for_engine(_SETTINGS, 1, _native.NO_SPECIALS), packed, 1)


def _decompressed(chunk: bytes) -> bytes:
    nbytes = _native.inspect_chunk(chunk).nbytes
    if nbytes > MAX_ATTR_NBYTES:
        raise SizeLimitError(f"it claims {nbytes} bytes; the limit is {MAX_ATTR_NBYTES}")
    packed = _native.blank_bytes(nbytes)
    _native.decompress(chunk, 0, nbytes, packed, 1)
    return packed


@lru_cache(maxsize=4)
def _parse_overflow(chunk: bytes) -> Mapping[str, bytes] | None:
    """None if this is an ordinary attribute that happens to have the overflow's name."""
    with about(f"attribute {_OVERFLOW!r}"):
        value = unpack_value(_decompressed(chunk))
    packed = value.get(_OVERFLOW_KEY) if isinstance(value, dict) else None
    if not isinstance(packed, dict):
        return None
    if not all(type(name) is str and type(item) is bytes for name, item in packed.items()):
        raise CorruptDataError(f"the attribute {_OVERFLOW!r} is invalid")
    return packed


def _split(attrs: Attrs) -> tuple[Attrs, Mapping[str, bytes]]:
    """The attributes in chunks of their own, and the packed ones of the overflow."""
    overflow = _parse_overflow(attrs[_OVERFLOW]) if _OVERFLOW in attrs else None
    if overflow is None:
        return attrs, {}
    return {name: chunk for name, chunk in attrs.items() if name != _OVERFLOW}, overflow


def attr_names(attrs: Attrs) -> list[str]:
    own, overflow = _split(attrs)
    return [*own, *(name for name in overflow if name not in own)]


def has_attr(attrs: Attrs, name: object) -> bool:
    return any(name in part for part in _split(attrs))


def unpack_attr(attrs: Attrs, name: str) -> Any:
    own, overflow = (attrs, {}) if name in attrs and name != _OVERFLOW else _split(attrs)
    with about(f"attribute {name!r}"):
        return unpack_value(_decompressed(own[name]) if name in own else overflow[name])


def packed_values(values: Mapping[str, object] | None) -> dict[str, bytes]:
    """Checked, for `with_attrs`."""
    if values is not None and not isinstance(values, Mapping):
        raise TypeError(f"attrs must be a mapping, not {type(values).__name__}")
    for name in values or ():
        if not isinstance(name, str):
            raise TypeError(f"a metadata name must be a string, not {type(name).__name__}")
        name.encode()  # This refuses lone surrogates.
    return {name: pack_value(value) for name, value in (values or {}).items()}


def with_attrs(attrs: Attrs, packed: Mapping[str, bytes], removed: Iterable[str] = ()) -> Attrs:
    own, overflow = map(dict, _split(attrs))
    # A frame from elsewhere may have more already, and they stay where they are.
    places = max(MAX_LAYERS, len(attrs))
    for name in removed:
        if [own.pop(name, None), overflow.pop(name, None)] == [None, None]:
            raise KeyError(name)
    for name in packed:
        if name in own:
            own[name] = _compressed(packed[name], "one attribute")
            overflow.pop(name, None)
        else:
            overflow[name] = packed[name]
    for name in list(overflow):
        has_room = len(own) + (len(overflow) > 1) < places
        if has_room and name not in own and name != _OVERFLOW and fits_as_layer_name(name):
            own[name] = _compressed(overflow.pop(name), "one attribute")
    if overflow:
        if _OVERFLOW in own or len(own) >= places:
            name = _OVERFLOW if _OVERFLOW in own else next(reversed(own))
            overflow.pop(name, None)
            overflow = {name: _decompressed(own.pop(name))} | overflow
        packed_overflow = pack_value({_OVERFLOW_KEY: overflow})
        own[_OVERFLOW] = _compressed(packed_overflow, "the attributes that share the overflow")
    return own


def pack_attrs(values: Mapping[str, object] | None) -> Attrs:
    return with_attrs({}, packed_values(values))
