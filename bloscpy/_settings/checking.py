"""The settings that users pass, checked in this one place."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple, TypedDict

from bloscpy import _native, _registry
from bloscpy._arguments import boolean, integer
from bloscpy._settings import filters
from bloscpy._settings.filters import Filter
from bloscpy._settings.threads import thread_count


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
            return filters.parse_filters(value)
        case "typesize":
            return integer(name, value, 1, _native.MAX_NBYTES)
        case "blocksize":
            return integer(name, value, 0, _native.MAX_BLOCKSIZE) or None
        case "format":
            return _format(value)
        case "nthreads":
            return thread_count(value)
        case _:
            return boolean(name, value)


_already_checked: dict[str, Settings] = {}
_registry.name_caches.append(_already_checked.clear)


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
