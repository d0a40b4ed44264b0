"""From checked settings and a dtype to what the engine is told."""

from functools import lru_cache
from typing import Any

import numpy as np

from bloscpy import _native, _registry
from bloscpy._settings import filters
from bloscpy._settings.checking import Settings

_MAX_STORED_TYPESIZE = 255


def item_size(settings: Settings, items: np.dtype[Any] | int) -> int:
    """The typesize in force for data of this dtype or item size, before the limit of 255."""
    return settings.typesize or (items if isinstance(items, int) else items.itemsize) or 1


def filter_slots(settings: Settings, items: np.dtype[Any] | int) -> tuple[bytes, bytes]:
    dtype = None if isinstance(items, int) else items
    typesize = _stored_typesize(settings, items)
    is_text = (
        dtype is not None and dtype.kind == "U" and item_size(settings, items) == dtype.itemsize
    )
    # Text compresses best in planes of a character, whatever the length of its strings.
    plane_count = 4 if is_text and settings.format == "blosc2" else typesize
    chosen = ("shuffle",) if settings.filters is None else settings.filters
    return filters.to_slots(chosen, typesize, plane_count, dtype)


def _stored_typesize(settings: Settings, items: np.dtype[Any] | int) -> int:
    typesize = item_size(settings, items)
    return typesize if typesize <= _MAX_STORED_TYPESIZE else 1


@lru_cache(maxsize=256, typed=True)
def for_engine(
    settings: Settings, items: np.dtype[Any] | int, specials: int | None = None
) -> _native.EngineSettings:
    """The settings for data of this dtype or item size. Checksums are off unless asked for."""
    if specials is None:
        has_room = settings.format == "blosc2" and not settings.checksum
        specials = _native.ALL_SPECIALS if has_room else _native.NO_SPECIALS
    ids, meta = filter_slots(settings, items)
    is_auto = settings.codec == "auto"
    return _native.engine_settings(
        codec_id=_native.AUTO if is_auto else _registry.id_of(settings.codec),
        clevel=settings.clevel,
        filters={"ids": list(ids), "meta": list(meta)},
        choose_filters=is_auto and settings.filters is None,
        typesize=_stored_typesize(settings, items),
        blocksize=settings.blocksize or 0,
        split=_native.AUTO if settings.split is None else settings.split,
        blosc1=settings.format == "blosc1",
        checksum=bool(settings.checksum),
        specials=specials,
    )
