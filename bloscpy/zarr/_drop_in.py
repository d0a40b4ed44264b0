"""The standard `blosc` codec on our engine."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import zarr.codecs

from bloscpy import _native
from bloscpy._settings import Settings
from bloscpy._stock_blosc import as_stock_error, standard_blosc
from bloscpy.errors import BloscError
from bloscpy.zarr._common import BytesToChunk

if TYPE_CHECKING:
    from zarr.abc.buffer import Buffer
    from zarr.core.array_spec import ArraySpec

_SHARD_NBYTES_PER_ITEM = 128
"""What a shard whose chunks have one item each can add: an index entry, headers and checksums."""


class BloscCodec(BytesToChunk, zarr.codecs.BloscCodec):
    """`zarr.codecs.BloscCodec` on our engine: the same arguments, metadata, chunks and errors.

    Parameters
    ----------
    typesize, cname, clevel, shuffle, blocksize
        As for `zarr.codecs.BloscCodec`. Chunks with `cname="snappy"` can be read, but not written.

    Examples
    --------
    >>> import zarr
    >>> array = zarr.create_array({}, data=np.arange(9), compressors=bloscpy.zarr.BloscCodec())
    >>> int(array[8])
    8
    """

    def _most_nbytes(self, items_nbytes: int, item_count: int) -> int:
        """The stock codec has no limit, so this one leaves room for any pipeline of Zarr's."""
        return super()._most_nbytes(items_nbytes, item_count) + _SHARD_NBYTES_PER_ITEM * item_count

    def _open(self, chunk_bytes: Buffer, spec: ArraySpec) -> tuple[_native.Pointer, int]:
        try:
            return super()._open(chunk_bytes, spec)
        except BloscError as error:
            raise as_stock_error(error) from None

    def _decode(self, chunk: _native.Pointer, nbytes: int, spec: ArraySpec) -> Buffer:
        try:
            return super()._decode(chunk, nbytes, spec)
        except BloscError as error:
            raise as_stock_error(error) from None

    def _settings_for(self, content: Any, spec: ArraySpec) -> tuple[Settings, int]:
        # These two are enums or strings, by Zarr's version.
        cname, shuffle = (getattr(field, "value", field) for field in (self.cname, self.shuffle))
        settings = standard_blosc(cname, self.clevel, shuffle, self.blocksize, self.typesize)
        return settings, self.typesize

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, zarr.codecs.BloscCodec):
            return NotImplemented
        return self.to_dict() == other.to_dict()

    def __hash__(self) -> int:
        return hash((self.cname, self.clevel))
