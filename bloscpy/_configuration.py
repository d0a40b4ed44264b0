"""Settings as the metadata of a Zarr array holds them. docs/zarr-codecs.md is the contract."""

import json
from collections.abc import Mapping
from functools import lru_cache
from typing import Any, NamedTuple, Self

from bloscpy import _settings
from bloscpy._settings import Settings
from bloscpy.errors import UnsupportedFormatError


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


Configuration = ZarrSettings
"""The name that codecs pickled by release 0.1 refer to."""
