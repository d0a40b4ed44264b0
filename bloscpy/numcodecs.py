"""Codecs for numcodecs, and so for Zarr format 2."""

from collections.abc import Mapping
from typing import Any, Self, Unpack

import numcodecs
import numpy as np
from numcodecs.abc import Codec
from numcodecs.compat import ensure_contiguous_ndarray, ensure_ndarray_like

from bloscpy import _arguments, _native, _settings
from bloscpy._configuration import ZarrSettings, as_call
from bloscpy._stock_blosc import as_stock_error, standard_blosc
from bloscpy.chunk import decompress
from bloscpy.errors import BloscError

__all__ = ["Blosc", "Blosc2"]


def _in_memory_order(buffer: Any) -> Any:
    """Zarr hands over Fortran-ordered chunks, and expects their bytes as they lie."""
    return buffer.T if isinstance(buffer, np.ndarray) and buffer.flags.fnc else buffer


class Blosc2(Codec):  # type: ignore[misc]
    """A compressor for Zarr format 2 that writes Blosc2 chunks.

    Parameters
    ----------
    **settings
        `codec`, `clevel`, `filters`, `typesize`, `blocksize`, `split`, `format`, `checksum` and
        `nthreads`, as for `bloscpy.compress`. `nthreads` is 1 by default, and is not stored.

    Raises
    ------
    TypeError, ValueError
        For an invalid setting.

    Examples
    --------
    >>> codec = bloscpy.numcodecs.Blosc2(codec="lz4")
    >>> codec.decode(codec.encode(b"abc"))
    b'abc'
    """

    codec_id = "bloscpy.blosc2"

    def __init__(self, **settings: Unpack[_settings.Keywords]) -> None:
        self._configuration = ZarrSettings.from_keywords(settings)

    def encode(self, buf: Any) -> bytes:
        """Compress a buffer or an array, in memory order, into one chunk."""
        buf = _in_memory_order(buf)
        pointer, items = _arguments.typed_input(buf)
        shape = getattr(buf, "shape", ())
        settings = _settings.for_shape(self._configuration.for_writing(), items, shape)
        return _native.compress(settings, pointer, self._configuration.nthreads)

    def decode(self, buf: Any, out: Any = None) -> Any:
        """The content of a chunk, as bytes or in `out`."""
        content = decompress(buf, _in_memory_order(out), nthreads=self._configuration.nthreads)
        return content if out is None else out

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


def _as_stock_takes_it(buffer: Any, max_nbytes: int | None) -> np.ndarray[Any, Any]:
    """Flat, in memory order. As with the stock codec, a mask is not stored."""
    items = ensure_ndarray_like(buffer)
    if not (items.flags.c_contiguous or items.flags.f_contiguous):
        items = np.ascontiguousarray(items)
    return np.asarray(ensure_contiguous_ndarray(items, max_nbytes))


class Blosc(numcodecs.Blosc):  # type: ignore[misc]
    """`numcodecs.Blosc` on our engine: the same arguments, configuration, chunks and errors.

    Parameters
    ----------
    cname, clevel, shuffle, blocksize, typesize
        As for `numcodecs.Blosc`. Chunks with `cname="snappy"` can be read, but not written.

    Examples
    --------
    >>> import numcodecs
    >>> chunk = bloscpy.numcodecs.Blosc("zstd", 5).encode(b"abc" * 100)
    >>> numcodecs.Blosc().decode(chunk) == b"abc" * 100
    True
    """

    def encode(self, buf: Any) -> bytes:
        """Compress a buffer or an array, in memory order, into a Blosc1 chunk."""
        pointer, items = _arguments.typed_input(_as_stock_takes_it(buf, self.max_buffer_size))
        # Which name it has, if any, depends on the version of numcodecs.
        typesize = getattr(self, "_typesize", getattr(self, "typesize", None))
        if typesize is None:
            typesize = (items if isinstance(items, int) else items.itemsize) or 1
        elif typesize < 1:
            raise ValueError(f"Cannot use typesize {typesize} less than 1.")
        cname = self.cname.decode() if isinstance(self.cname, bytes) else self.cname
        settings = standard_blosc(cname, self.clevel, self.shuffle, self.blocksize, typesize)
        return _native.compress(_settings.for_engine(settings, typesize), pointer, 1)

    def decode(self, buf: Any, out: Any = None) -> Any:
        """The content of a chunk, as bytes or in `out`."""
        chunk = _as_stock_takes_it(buf, self.max_buffer_size)
        target = None if out is None else np.asarray(ensure_contiguous_ndarray(out))
        try:
            content = decompress(chunk, target, nthreads=1)
        except BloscError as error:
            raise as_stock_error(error) from None
        return content if out is None else out
