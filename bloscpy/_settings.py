"""The settings that every writing function takes, checked in this one place."""

import os
from collections.abc import Mapping, Sequence
from functools import lru_cache
from typing import Any, NamedTuple, TypedDict

import numpy as np

from bloscpy import _filters
from bloscpy._arguments import boolean, integer
from bloscpy._filters import Filter
from bloscpy._native import chunks
from bloscpy.codecs import _registry

_DEFAULT_THREAD_CAP = 8
_MAX_THREADS = 256
_MAX_STORED_TYPESIZE = 255


class Keywords(TypedDict, total=False):
    codec: str
    clevel: int
    filters: Sequence[Filter] | None
    typesize: int | None
    blocksize: int | None
    split: bool | None
    format: str
    checksum: bool | None
    nthreads: int | None


class Settings(NamedTuple):
    """Checked settings. None means: left to the data, the container or the tuning."""

    codec: str = "auto"
    clevel: int = 5
    filters: tuple[Filter, ...] | None = None
    typesize: int | None = None
    blocksize: int | None = None
    split: bool | None = None
    format: str = "blosc2"
    checksum: bool | None = None
    nthreads: int | None = None


def _codec(value: object) -> str:
    if isinstance(value, str) and value.lower() == "auto":
        return "auto"
    return _registry.canonical_name(value)


def _format(value: object) -> str:
    if not isinstance(value, str) or value.lower() not in ("blosc1", "blosc2"):
        raise ValueError(f"format must be 'blosc2' or 'blosc1', not {value!r}")
    return value.lower()


def _check_one(name: str, value: object) -> Any:
    if name not in Settings._fields:
        raise TypeError(f"unknown setting {name!r}; the settings are {', '.join(Settings._fields)}")
    if value is None and Settings._field_defaults[name] is None:
        return None
    match name:
        case "codec":
            return _codec(value)
        case "clevel":
            return integer(name, value, 0, 9)
        case "filters":
            return _filters.parse(value)
        case "typesize":
            return integer(name, value, 1, chunks.MAX_NBYTES)
        case "blocksize":
            return integer(name, value, 0, chunks.MAX_BLOCKSIZE) or None
        case "format":
            return _format(value)
        case "nthreads":
            return thread_count(value)
        case _:
            return boolean(name, value)


_already_checked: dict[str, Settings] = {}


def check(keywords: Mapping[str, object]) -> Settings:
    """Check all that does not depend on the data."""
    # As a key, the text takes lists, and tells 5 from 5.0 and 1 from True. A "<" betrays an object
    # whose text says nothing of its value.
    key = repr(keywords)
    settings = _already_checked.get(key)
    if settings is None:
        settings = _check_all(keywords)
        if "<" not in key and len(_already_checked) < 256:
            _already_checked[key] = settings
    return settings


def _check_all(keywords: Mapping[str, object]) -> Settings:
    settings = Settings(**{name: _check_one(name, value) for name, value in keywords.items()})
    if settings.format == "blosc1":
        if settings.codec != "auto" and settings.codec not in _registry.STOCK_NAMES:
            raise ValueError(f"format='blosc1' has no codec {settings.codec}")
        if settings.filters not in (None, (), ("shuffle",), ("bitshuffle",)):
            raise ValueError("format='blosc1' takes one filter at most: shuffle or bitshuffle")
    return settings


def to_json(settings: Settings) -> dict[str, Any]:
    """The settings that shape the stored bytes, without those left open."""
    stored = {name: value for name, value in settings._asdict().items() if value is not None}
    stored.pop("nthreads", None)
    if settings.format == "blosc2":
        del stored["format"]
    if settings.filters is not None:
        stored["filters"] = [f if isinstance(f, str) else list(f) for f in settings.filters]
    return stored


def _default_threads() -> int:
    if text := os.environ.get("BLOSCPY_NTHREADS", "").strip():
        if not (text.isascii() and text.isdigit() and int(text) > 0):
            raise ValueError(f"BLOSCPY_NTHREADS must be a positive integer, not {text!r}")
        return min(int(text), _MAX_THREADS)
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return min(cores or 1, _DEFAULT_THREAD_CAP)


def thread_count(nthreads: object) -> int:
    if nthreads is None:
        return _default_threads()
    if type(nthreads) is int and 0 < nthreads <= _MAX_THREADS:
        return nthreads
    return min(integer("nthreads", nthreads, 1), _MAX_THREADS)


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
    filters = ("shuffle",) if settings.filters is None else settings.filters
    return _filters.to_slots(filters, typesize, plane_count, dtype)


def _stored_typesize(settings: Settings, items: np.dtype[Any] | int) -> int:
    typesize = item_size(settings, items)
    return typesize if typesize <= _MAX_STORED_TYPESIZE else 1


@lru_cache(maxsize=256, typed=True)
def for_engine(
    settings: Settings, items: np.dtype[Any] | int, specials: int | None = None
) -> chunks.EngineSettings:
    """The settings for data of this dtype or item size. Checksums are off unless asked for."""
    if specials is None:
        has_room = settings.format == "blosc2" and not settings.checksum
        specials = chunks.ALL_SPECIALS if has_room else chunks.NO_SPECIALS
    ids, meta = filter_slots(settings, items)
    is_auto = settings.codec == "auto"
    return chunks.engine_settings(
        codec_id=chunks.AUTO if is_auto else _registry.id_of(settings.codec),
        clevel=settings.clevel,
        filters={"ids": list(ids), "meta": list(meta)},
        choose_filters=is_auto and settings.filters is None,
        typesize=_stored_typesize(settings, items),
        blocksize=settings.blocksize or 0,
        split=chunks.AUTO if settings.split is None else settings.split,
        blosc1=settings.format == "blosc1",
        checksum=bool(settings.checksum),
        specials=specials,
    )
