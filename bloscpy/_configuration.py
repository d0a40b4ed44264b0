"""Settings as the metadata of a Zarr array holds them. docs/zarr-codecs.md is the contract."""

import json
from collections.abc import Mapping
from functools import lru_cache
from typing import Any, NamedTuple, Self

from bloscpy import _settings
from bloscpy._arguments import integer
from bloscpy._native import MAX_BLOCKSIZE
from bloscpy._settings import Settings
from bloscpy.errors import UnsupportedFormatError

_MIN_STANDARD_BLOCKSIZE = 128
_STANDARD_SHUFFLES: dict[object, tuple[str, ...]] = {
    **dict.fromkeys((0, "noshuffle"), ()),
    **dict.fromkeys((1, "shuffle"), ("shuffle",)),
    **dict.fromkeys((2, "bitshuffle"), ("bitshuffle",)),
}


class ZarrSettings(NamedTuple):
    """Chunks describe themselves, so reading needs none of this.

    An array therefore opens whatever its configuration says: one from a later version, or with a
    plug-in that is absent. It is kept as it was, and refused only when a chunk is written.
    """

    text: str
    """JSON, which unlike a dict can be hashed and cannot be changed."""
    nthreads: int = 1

    @classmethod
    def from_keywords(cls, keywords: Mapping[str, object]) -> Self:
        settings = _settings.check(keywords)
        return cls(json.dumps(_settings.to_json(settings)), settings.nthreads or 1)

    @classmethod
    def from_stored(cls, stored: Mapping[str, object]) -> Self:
        stored = {name: value for name, value in stored.items() if name != "nthreads"}
        try:
            return cls.from_keywords(stored)
        except (TypeError, ValueError):
            return cls(json.dumps(stored))

    def to_json(self) -> dict[str, Any]:
        stored: dict[str, Any] = json.loads(self.text)
        return stored

    def for_writing(self) -> Settings:
        return _parse(self.text)


@lru_cache(maxsize=64)
def _parse(text: str) -> Settings:
    try:
        return _settings.check(json.loads(text))
    except (TypeError, ValueError) as error:
        raise UnsupportedFormatError(
            f"the array's codec configuration cannot be used for writing: {error}"
        ) from None


def as_call(name: str, arguments: Mapping[str, object]) -> str:
    return f"{name}({', '.join(f'{key}={value!r}' for key, value in arguments.items())})"


@lru_cache(maxsize=64)
def standard_blosc(
    cname: str, clevel: int, shuffle: int | str, blocksize: int, typesize: int
) -> Settings:
    """What a configuration of the standard `blosc` codec means, in either Zarr format."""
    if cname == "snappy":
        raise UnsupportedFormatError("cname 'snappy' is not supported; 'lz4' is the closest")
    if shuffle == -1:
        shuffle = "bitshuffle" if typesize == 1 else "shuffle"
    if shuffle not in _STANDARD_SHUFFLES:
        raise ValueError(f"shuffle must be -1, 0, 1 or 2, not {shuffle!r}")
    if blocksize := integer("blocksize", blocksize, 0):
        blocksize = min(max(blocksize, _MIN_STANDARD_BLOCKSIZE), MAX_BLOCKSIZE)
    settings = _settings.check(
        {
            "codec": cname,
            "clevel": clevel,
            "filters": _STANDARD_SHUFFLES[shuffle],
            "blocksize": blocksize,
            "typesize": typesize,
            "format": "blosc1",
        }
    )
    if settings.codec != cname or cname == "auto":
        raise ValueError(f"cname must be blosclz, lz4, lz4hc, zlib or zstd, not {cname!r}")
    return settings


Configuration = ZarrSettings
"""The name that codecs pickled by release 0.1 refer to."""
