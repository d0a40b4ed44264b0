"""From checked settings and a dtype to what the engine is told."""

from functools import lru_cache
from typing import Any

import numpy as np

from bloscpy import _native, _registry
from bloscpy._settings import filters, old_readers
from bloscpy._settings.checking import Settings
from bloscpy._settings.filters import Filter
from bloscpy._settings.items import describe_items

_MAX_STORED_TYPESIZE = 255
_CHARACTER_NBYTES = 4


def item_size(settings: Settings, items: np.dtype[Any] | int) -> int:
    """The typesize in force for data of this dtype or item size, before the limit of 255."""
    return settings.typesize or (items if isinstance(items, int) else items.itemsize) or 1


def _stored_typesize(settings: Settings, items: np.dtype[Any] | int) -> int:
    typesize = item_size(settings, items)
    return typesize if typesize <= _MAX_STORED_TYPESIZE else 1


def _is_for_stock_readers(settings: Settings) -> bool:
    return settings.codec == "auto" or settings.codec in _registry.STOCK_NAMES


def _filters_in_force(settings: Settings, in_frame: bool) -> tuple[Filter, ...]:
    default = () if _registry.is_numeric(settings.codec) else ("shuffle",)
    given = default if settings.filters is None else settings.filters
    return old_readers.safe_filters(given, in_frame) if _is_for_stock_readers(settings) else given


def _check_lossy(settings: Settings, items: np.dtype[Any] | int) -> None:
    dtype = None if isinstance(items, int) else items
    filters.check_lossy(settings.filters or (), _stored_typesize(settings, items), dtype)


def header_filters(settings: Settings) -> tuple[Filter, ...]:
    """The filters that a frame's header lists, which may be fewer than the settings have."""
    return tuple(filter(old_readers.fits_frame_header, _filters_in_force(settings, True)))


def filter_slots(settings: Settings, items: np.dtype[Any] | int) -> tuple[bytes, bytes]:
    """The ids and meta bytes of `header_filters`."""
    _check_lossy(settings, items)
    typesize = _stored_typesize(settings, items)
    plane_count = typesize if typesize <= old_readers.MAX_HEADER_META else 1
    return filters.to_slots(header_filters(settings), plane_count)


def _modelled_items(
    settings: Settings, items: np.dtype[Any] | int, shape: tuple[int, ...]
) -> _native.Items | None:
    if not _registry.is_numeric(settings.codec) or isinstance(items, int):
        return None
    # A typesize that spans several items says that the dtype is only that of a raw buffer.
    return None if items.itemsize % item_size(settings, items) else describe_items(items, shape)


@lru_cache(maxsize=256, typed=True)
def for_engine(
    settings: Settings,
    items: np.dtype[Any] | int,
    specials: int | None = None,
    lossy_width: int = 0,
    shape: tuple[int, ...] = (),
) -> _native.EngineSettings:
    """The settings for data of this dtype or item size. Checksums are off unless asked for.

    Whoever stores chunks in a container says which `specials` it takes; None means a bare chunk.
    A `lossy_width` takes the place of the typesize for lossy filters.
    """
    _check_lossy(settings._replace(typesize=lossy_width or settings.typesize), items)
    in_frame = specials is not None
    if specials is None:
        has_room = settings.format == "blosc2" and not settings.checksum
        specials = _native.ALL_SPECIALS if has_room else _native.NO_SPECIALS
    typesize = _stored_typesize(settings, items)
    # In a frame, readers count a chunk's items by the frame's typesize, so the two must agree.
    may_regroup = not in_frame and not settings.typesize and settings.format == "blosc2"
    if may_regroup and not isinstance(items, int) and items.kind == "U":
        typesize = _CHARACTER_NBYTES  # Text compresses best in planes of a character.
    ids, meta = filters.to_slots(_filters_in_force(settings, in_frame), typesize)
    is_auto = settings.codec == "auto"
    chooses_filters = is_auto and settings.filters is None
    return _native.engine_settings(
        items=_modelled_items(settings, items, shape),
        codec_id=_native.AUTO if is_auto else _registry.id_of(settings.codec),
        clevel=settings.clevel,
        filters={"ids": list(ids), "meta": list(meta)},
        choose_filters=chooses_filters,
        choose_typesize=may_regroup and chooses_filters and not settings.blocksize,
        typesize=typesize,
        lossy_width=lossy_width,
        blocksize=settings.blocksize or 0,
        split=_native.AUTO if settings.split is None else settings.split,
        blosc1=settings.format == "blosc1",
        checksum=bool(settings.checksum),
        specials=specials,
    )


_registry.name_caches.append(for_engine.cache_clear)


def for_shape(
    settings: Settings,
    items: np.dtype[Any] | int,
    shape: tuple[int, ...],
    specials: int | None = None,
) -> _native.EngineSettings:
    """As `for_engine`, for items that have this shape in C order."""
    if _registry.is_numeric(settings.codec):
        return for_engine(settings, items, specials, shape=shape)
    return for_engine(settings, items, specials)


def for_array(
    settings: Settings, dtype: np.dtype[Any], blocks: tuple[int, ...] = ()
) -> _native.EngineSettings:
    """The settings for the chunks of an array, whose frame has the item size as its typesize."""
    if not _is_for_stock_readers(settings) or not settings.typesize:
        return for_shape(settings, dtype, blocks, _native.ZEROS_ONLY)
    lossy_width = _stored_typesize(settings, dtype)
    return for_engine(settings._replace(typesize=None), dtype, _native.ZEROS_ONLY, lossy_width)
