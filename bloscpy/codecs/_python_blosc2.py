"""Lends python-blosc2 the codecs that only we have, through its interface for user codecs."""

from functools import partial
from typing import Any

from bloscpy import _native, _registry
from bloscpy.errors import BloscError

_FAILED = -1
_NO_GAIN = 0
_WIDEST_NUMBER = 8

_lent: set[int] = set()


def _encode(codec_id: int, source: Any, target: Any, _meta: int, schunk: Any) -> int:
    data, clevel = _native.readable(source), _clevel_of(schunk)
    width = min(schunk.typesize & -schunk.typesize, _WIDEST_NUMBER)
    field = _native.Field(schunk.typesize // width, width, _native.UNKNOWN_KIND, False)
    items = _native.describe_items([field], schunk.typesize, ())
    stream = _native.encode_bare_items(codec_id, data, clevel, items)
    if len(stream) >= min(len(source), len(target)):
        return _NO_GAIN
    target.data[: len(stream)] = stream
    return len(stream)


def _clevel_of(schunk: Any) -> int:
    cparams = schunk.cparams
    return int(cparams["clevel"] if isinstance(cparams, dict) else cparams.clevel)


def _decode(codec_id: int, source: Any, target: Any, _meta: int, _schunk: Any) -> int:
    # An exception would not reach the caller, whereas a negative result becomes an error there.
    try:
        _native.decode_bare_into(
            codec_id, _native.readable(source), _native.writable(target), len(target)
        )
    except (BloscError, MemoryError):
        return _FAILED
    return len(target)


def lend_codecs() -> None:
    try:
        import blosc2
    except ImportError:
        raise ImportError("this needs python-blosc2: pip install blosc2") from None
    for name in _registry.names():
        codec_id = _registry.id_of(name)
        if codec_id in _lent or not (name == "brotli" or _registry.is_numeric(name)):
            continue
        if codec_id in blosc2.ucodecs_registry:
            other = blosc2.ucodecs_registry[codec_id][0]
            raise ValueError(f"python-blosc2 already has the codec {other!r} under id {codec_id}")
        blosc2.register_codec(
            name, codec_id, partial(_encode, codec_id), partial(_decode, codec_id)
        )
        _lent.add(codec_id)
