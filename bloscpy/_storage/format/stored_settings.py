"""The settings that a frame is written with: its header has most, our metalayer the rest."""

from collections.abc import Mapping
from functools import lru_cache
from typing import Any, NamedTuple, Self

import numpy as np

from bloscpy import _native, _registry, _settings
from bloscpy._settings import Settings
from bloscpy._storage.format import values
from bloscpy._storage.format.framing import FrameHeader, Metadata
from bloscpy.errors import CorruptDataError, UnsupportedFormatError

SETTINGS_LAYER = "bloscpy"

_SPLIT_MODES = {True: 0, False: 1, None: 2}
_OTHER_CODEC = 6
_MAX_SIGNED_BYTE = 127
# Places in the header's pipeline.
_FILTER_IDS, _CODEC_ID, _FILTER_METAS = slice(1, 7), 7, slice(9, 15)
_SHAPES = ("chunks", "blocks")


class StoredSettings(NamedTuple):
    settings: Settings
    chunksize: int | None = None
    """What every chunk but the last must hold."""
    fill: bytes | None = None
    """An array's fill value, unless it is zeros."""
    open_shapes: tuple[str, ...] = ()
    """Which of an array's "chunks" and "blocks" were left to us, and may be chosen anew."""


class UnusableSettingsError(UnsupportedFormatError, ValueError):
    """Another program chose settings that we cannot write with."""

    @classmethod
    def because(cls, reason: Exception) -> Self:
        return cls(f"its settings cannot be used for writing: {reason}")


def shapes_left_open(chunks: object, blocks: object) -> tuple[str, ...]:
    """For `open_shapes`, from the user's arguments."""
    return () if chunks is not None else _SHAPES if blocks is None else ("chunks",)


def check_frame_settings(keywords: Mapping[str, object]) -> Settings:
    settings = _settings.check(keywords)
    if settings.format != "blosc2":
        raise ValueError("format='blosc1' is for bare chunks; frames hold Blosc2 chunks")
    return settings._replace(checksum=True) if settings.checksum is None else settings


@lru_cache(maxsize=64, typed=True)
def header_for(settings: Settings, items: np.dtype[Any] | int) -> FrameHeader:
    codec_id = _registry.id_of("zstd" if settings.codec == "auto" else settings.codec)
    ids, meta = _settings.filter_slots(settings, items)
    return FrameHeader(
        codec_flags=min(codec_id, _OTHER_CODEC) | settings.clevel << 4,
        split_mode=_SPLIT_MODES[settings.split],
        typesize=_settings.item_size(settings, items),
        pipeline=bytes([len(ids), *ids, codec_id, 0, *meta, 0, 0]),
    )


# A program may register a codec of its own as "numeric", which then has another id.
_registry.name_caches.append(header_for.cache_clear)


@lru_cache(maxsize=64)
def settings_layer(stored_settings: StoredSettings) -> Mapping[str, bytes]:
    """Our metalayer, unless the header says it all."""
    settings = stored_settings.settings
    fields: dict[str, Any] = {}
    if settings.codec == "auto":
        fields["auto"] = ["codec", "filters"] if settings.filters is None else ["codec"]
    if stored_settings.open_shapes:
        fields["auto"] = [*fields.get("auto", ()), *stored_settings.open_shapes]
    if settings.filters and settings.filters != _settings.header_filters(settings):
        fields["filters"] = _settings.to_json(settings)["filters"]
    if not settings.checksum:
        fields["checksum"] = False
    optional = {
        "blocksize": settings.blocksize,
        "chunksize": stored_settings.chunksize,
        "fill": stored_settings.fill,
        "typesize": settings.typesize,
    }
    fields |= {name: value for name, value in optional.items() if value}
    return {SETTINGS_LAYER: values.pack_value(fields)} if fields else {}


def _stored_fields(metadata: Metadata) -> dict[str, Any]:
    fields = (
        values.unpack_value(metadata.meta[SETTINGS_LAYER])
        if SETTINGS_LAYER in metadata.meta
        else {}
    )
    kinds: dict[str, object] = {"auto": list, "checksum": bool, "fill": bytes, "filters": list}
    kinds |= dict.fromkeys(("blocksize", "chunksize", "typesize"), int)
    if not isinstance(fields, dict) or any(
        type(value) is not kinds[name]
        or (type(value) is int and not 0 < value <= _native.MAX_NBYTES)
        for name, value in fields.items()
        if name in kinds
    ):
        raise CorruptDataError(f"the metalayer {SETTINGS_LAYER!r} is invalid")
    return fields


def stored_fill(metadata: Metadata) -> bytes | None:
    fill: bytes | None = _stored_fields(metadata).get("fill")
    return fill if fill and len(fill) == metadata.header.typesize else None


def read_stored_settings(metadata: Metadata) -> StoredSettings:
    header, fields = metadata.header, _stored_fields(metadata)
    automatic = fields.get("auto", [])
    codec_id = header.codec_flags & 0x0F
    codec = _registry.name_of(header.pipeline[_CODEC_ID] if codec_id == _OTHER_CODEC else codec_id)
    filters = _settings.filters_from_slots(
        header.pipeline[_FILTER_IDS], header.pipeline[_FILTER_METAS]
    )
    filters = ["bytedelta" if entry == "old_bytedelta" else entry for entry in filters]
    try:
        settings = check_frame_settings(
            {
                "codec": "auto" if "codec" in automatic else codec,
                "clevel": header.codec_flags >> 4,
                "filters": None if "filters" in automatic else fields.get("filters", filters),
                "split": {0: True, 1: False}.get(header.split_mode & 3),
                **{name: fields.get(name) for name in ("blocksize", "checksum", "typesize")},
            }
        )
    except (TypeError, ValueError) as error:
        raise UnusableSettingsError.because(error) from None
    open_shapes = tuple(name for name in _SHAPES if name in automatic)
    return StoredSettings(settings, fields.get("chunksize"), stored_fill(metadata), open_shapes)


def header_trouble(header: FrameHeader) -> str | None:
    """Release 0.1 could list filters that keep python-blosc2 from opening the frame."""
    if max(header.pipeline[_FILTER_METAS]) > _MAX_SIGNED_BYTE:
        return "the newest python-blosc2 cannot open it (a filter parameter above 127)"
    filters = _settings.filters_from_slots(
        header.pipeline[_FILTER_IDS], header.pipeline[_FILTER_METAS]
    )
    if any(entry[0] == "int_trunc" for entry in filters):
        return "python-blosc2 2.3 crashes on opening it (int_trunc)"
    return None
