"""The standard `blosc` codec of numcodecs and Zarr: what its settings mean, and what it raises.

Programs written for it catch its exceptions, and those written for bloscpy catch ours, so each
error here is both.
"""

import numbers
from functools import lru_cache
from typing import Any

from bloscpy import _native, _registry, _settings
from bloscpy._settings import Settings
from bloscpy.errors import (
    BloscError,
    ChecksumError,
    CorruptDataError,
    SizeLimitError,
    UnsupportedFormatError,
)

_MIN_STANDARD_BLOCKSIZE = 128
_STANDARD_SHUFFLES: dict[object, tuple[str, ...]] = {
    **dict.fromkeys((0, "noshuffle"), ()),
    **dict.fromkeys((1, "shuffle"), ("shuffle",)),
    **dict.fromkeys((2, "bitshuffle"), ("bitshuffle",)),
}


class _CorruptChunkError(CorruptDataError, RuntimeError):
    pass


class _ChunkChecksumError(ChecksumError, RuntimeError):
    pass


class _UnsupportedChunkError(UnsupportedFormatError, RuntimeError):
    pass


class _UnsupportedSettingError(UnsupportedFormatError, ValueError):
    pass


class _SettingError(ValueError, RuntimeError):
    pass


class _OversizedChunkError(SizeLimitError, RuntimeError):
    pass


_CHUNK_ERRORS: dict[type[BaseException], type[BloscError]] = {
    CorruptDataError: _CorruptChunkError,
    SizeLimitError: _OversizedChunkError,
    ChecksumError: _ChunkChecksumError,
    UnsupportedFormatError: _UnsupportedChunkError,
}


def as_stock_error(error: BloscError) -> BloscError:
    """For an error in decoding."""
    kind = _CHUNK_ERRORS.get(type(error))
    return kind(*error.args) if kind else error


def _whole(name: str, value: Any) -> int:
    """The stock codec takes any number, such as a 5.0 from JSON."""
    if not isinstance(value, numbers.Real):
        raise TypeError(f"{name} must be an integer, not {type(value).__name__}")
    return int(float(value))


@lru_cache(maxsize=64)
def standard_blosc(
    cname: str, clevel: int, shuffle: int | str, blocksize: int, typesize: int
) -> Settings:
    """What a configuration means, in either Zarr format."""
    if cname == "snappy":
        raise _UnsupportedSettingError("cname 'snappy' can be read but not written; try 'lz4'")
    if cname not in _registry.STOCK_NAMES:
        raise ValueError(f"cname must be blosclz, lz4, lz4hc, zlib or zstd, not {cname!r}")
    if shuffle == -1:
        shuffle = "bitshuffle" if typesize == 1 else "shuffle"
    if shuffle not in _STANDARD_SHUFFLES:
        raise _SettingError(f"shuffle must be -1, 0, 1 or 2, not {shuffle!r}")
    if blocksize := _whole("blocksize", blocksize):
        blocksize = min(max(blocksize, _MIN_STANDARD_BLOCKSIZE), _native.MAX_BLOCKSIZE)
    keywords = {
        "codec": cname,
        "clevel": _whole("clevel", clevel),
        "filters": _STANDARD_SHUFFLES[shuffle],
    }
    try:
        return _settings.check(
            keywords | {"blocksize": blocksize, "typesize": typesize, "format": "blosc1"}
        )
    except ValueError as error:
        raise _SettingError(*error.args) from None
