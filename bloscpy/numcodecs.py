"""Blosc2 chunks as a numcodecs codec, for Zarr format 2."""

from typing import Any, Unpack

import numpy as np
from numcodecs.abc import Codec

from bloscpy import _arguments, _settings
from bloscpy._native import chunks, memory

__all__ = ["Blosc2"]


def _in_memory_order(buffer: Any) -> Any:
    """Zarr hands over Fortran-ordered chunks, and expects their bytes as they lie."""
    return buffer.T if isinstance(buffer, np.ndarray) and buffer.flags.fnc else buffer


class Blosc2(Codec):  # type: ignore[misc]
    """Takes the settings of `bloscpy.compress`. `nthreads` is 1 by default, and is not stored."""

    codec_id = "bloscpy.blosc2"

    def __init__(self, **settings: Unpack[_settings.Keywords]) -> None:
        checked = _settings.check(settings)
        self._nthreads = checked.nthreads or 1
        self._settings = checked._replace(nthreads=None)

    def encode(self, buf: Any) -> bytes:
        pointer, items = _arguments.typed_input(_in_memory_order(buf))
        return chunks.compress(_settings.for_engine(self._settings, items), pointer, self._nthreads)

    def decode(self, buf: Any, out: Any = None) -> Any:
        pointer = _arguments.stored_input("buf", buf)
        nbytes = chunks.inspect(pointer).nbytes
        if out is None:
            out = destination = memory.blank_bytes(nbytes)
        else:
            destination = _arguments.output(_in_memory_order(out), nbytes)
        chunks.decompress(pointer, 0, nbytes, destination, self._nthreads)
        return out

    def get_config(self) -> dict[str, Any]:
        return {"id": self.codec_id, **_settings.to_json(self._settings)}

    def __repr__(self) -> str:
        stored = _settings.to_json(self._settings)
        return f"Blosc2({', '.join(f'{name}={value!r}' for name, value in stored.items())})"
