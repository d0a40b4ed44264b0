"""Codecs for numcodecs, and so for Zarr format 2."""

from collections.abc import Mapping
from typing import Any, Self, Unpack

import numcodecs
import numpy as np
from numcodecs.abc import Codec

from bloscpy import _arguments, _native, _settings
from bloscpy._configuration import ZarrSettings, as_call, standard_blosc
from bloscpy.chunk import decompress

__all__ = ["Blosc", "Blosc2"]


def _in_memory_order(buffer: Any) -> Any:
    """Zarr hands over Fortran-ordered chunks, and expects their bytes as they lie."""
    return buffer.T if isinstance(buffer, np.ndarray) and buffer.flags.fnc else buffer


def _decode(chunk: Any, out: Any, nthreads: int) -> Any:
    content = decompress(chunk, _in_memory_order(out), nthreads=nthreads)
    return content if out is None else out


class Blosc2(Codec):  # type: ignore[misc]
    """Takes the settings of `bloscpy.compress`. `nthreads` is 1 by default, and is not stored."""

    codec_id = "bloscpy.blosc2"

    def __init__(self, **settings: Unpack[_settings.Keywords]) -> None:
        self._configuration = ZarrSettings.from_keywords(settings)

    def encode(self, buf: Any) -> bytes:
        pointer, items = _arguments.typed_input(_in_memory_order(buf))
        settings = _settings.for_engine(self._configuration.for_writing(), items)
        return _native.compress(settings, pointer, self._configuration.nthreads)

    def decode(self, buf: Any, out: Any = None) -> Any:
        return _decode(buf, out, self._configuration.nthreads)

    def get_config(self) -> dict[str, Any]:
        return {"id": self.codec_id, **self._configuration.to_json()}

    @classmethod
    def from_config(cls, config: Mapping[str, object]) -> Self:
        codec = cls()
        stored = {name: value for name, value in config.items() if name != "id"}
        codec._configuration = ZarrSettings.from_stored(stored)
        return codec

    def __hash__(self) -> int:
        return hash(self.codec_id)

    def __repr__(self) -> str:
        return as_call("Blosc2", self._configuration.to_json())


class Blosc(numcodecs.Blosc):  # type: ignore[misc]
    """`numcodecs.Blosc` on our engine: the same arguments, configuration and chunk format."""

    def encode(self, buf: Any) -> bytes:
        pointer, items = _arguments.typed_input(_in_memory_order(buf))
        given = getattr(self, "_typesize", None) or getattr(self, "typesize", None)
        typesize = given or (items if isinstance(items, int) else items.itemsize) or 1
        cname = self.cname.decode() if isinstance(self.cname, bytes) else self.cname
        settings = standard_blosc(cname, self.clevel, self.shuffle, self.blocksize, typesize)
        return _native.compress(_settings.for_engine(settings, typesize), pointer, 1)

    def decode(self, buf: Any, out: Any = None) -> Any:
        return _decode(buf, out, 1)
