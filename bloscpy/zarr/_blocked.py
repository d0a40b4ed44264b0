"""`bloscpy.blocked`: an array to a Blosc2 chunk of N-d blocks, which can be read one by one."""

from __future__ import annotations

import asyncio
import copy
import math
from functools import lru_cache
from typing import TYPE_CHECKING, Any, Unpack

import numpy as np
from zarr.abc.codec import ArrayBytesCodec, ArrayBytesCodecPartialDecodeMixin
from zarr.abc.store import ByteGetter, RangeByteRequest

from bloscpy import _arguments, _native, _settings
from bloscpy._configuration import ZarrSettings
from bloscpy._grid import (
    WHOLE_AXIS,
    AnyArray,
    Encoder,
    Layout,
    PartShape,
    SelectionRead,
    Shape,
    as_part_shape,
)
from bloscpy._settings import Settings
from bloscpy.zarr._common import QUICK_DECODE, QUICK_ENCODE, Configured, run

if TYPE_CHECKING:
    from zarr.abc.buffer import Buffer, NDBuffer
    from zarr.core.array_spec import ArraySpec

_WHOLE_AXIS = (1 << 31) - 1
"""No chunk is as long, and a longer block counts as the chunk's length."""
_DEFAULT_BLOCKSIZE = 128 << 10
_CHEAPER_THAN_A_REQUEST = 32 << 10
_MAX_SHARE_IN_PARTS = 0.5
_MAX_REQUESTS = 16

_Range = tuple[int, int | None]
_WHOLE: list[_Range] = [(0, None)]


@lru_cache(maxsize=256)
def _block_shape(chunk: Shape, itemsize: int, blocks: Shape | int) -> Shape:
    """Stored arrays depend on this rule, so it can never change. docs/zarr-codecs.md states it."""
    if not isinstance(blocks, int):
        _check_ndim(blocks, chunk)
        return tuple(map(min, blocks, chunk))
    room, shape = max(1, blocks // itemsize), []
    for length in reversed(chunk):
        pieces = -(-length // room)
        shape.append(-(-length // pieces))
        room = max(1, room // length)
    return tuple(reversed(shape))


def _check_ndim(blocks: Shape, shape: Shape) -> None:
    if len(blocks) != len(shape):
        raise ValueError(f"blocks {blocks} must have {len(shape)} dimensions, like the array")


@lru_cache(maxsize=64)
def _encoder(chunk: Shape, blocks: Shape, dtype: np.dtype[Any], settings: Settings) -> Encoder:
    return Encoder(Layout(chunk, chunk, blocks, dtype).checked(), settings)


def _stored_dtype(dtype: Any) -> np.dtype[Any]:
    native: np.dtype[Any] = dtype.to_native_dtype()
    _arguments.check_dtype(native)
    if not native.itemsize:
        raise TypeError(f"items of dtype {native} have no bytes")
    return native.newbyteorder("<")


def _as_stored(items: AnyArray, dtype: np.dtype[Any], shape: Shape) -> AnyArray:
    """Zarr's own serializer keeps the bytes, whatever their dtype, and some filters rely on that.

    BitRound, for one, hands over floats as integers of the same bits.
    """
    if np.can_cast(items.dtype, dtype, "equiv"):
        return items.astype(dtype, copy=False).reshape(shape)
    if items.nbytes != math.prod(shape) * dtype.itemsize:
        raise ValueError(
            f"the filters gave {items.size} items of dtype {items.dtype}, "
            f"but said that a chunk has shape {shape} and dtype {dtype}"
        )
    return (
        items.astype(items.dtype.newbyteorder("<"), copy=False).ravel().view(dtype).reshape(shape)
    )


class BlockedArrayCodec(Configured, ArrayBytesCodec, ArrayBytesCodecPartialDecodeMixin):
    """A serializer that compresses, and fetches and decodes only the blocks that a read touches.

    Use it with `compressors=None`: any other codec makes Zarr read whole chunks.

    Parameters
    ----------
    blocks : sequence of int, optional
        The shape of a block; -1 or None is the chunk's whole axis. Without it, blocks are runs of
        rows of at most `blocksize` bytes.
    **settings
        `codec`, `clevel`, `filters`, `typesize`, `blocksize`, `split`, `checksum` and `nthreads`,
        as for `bloscpy.compress`. `nthreads` is 1 by default, and is not stored.

    Raises
    ------
    TypeError, ValueError
        For an invalid setting, or both `blocks` and `blocksize`.

    Examples
    --------
    >>> import zarr
    >>> serializer = bloscpy.zarr.BlockedArrayCodec(blocks=(10, -1))
    >>> array = zarr.create_array({}, data=np.eye(100), serializer=serializer, compressors=None)
    >>> float(array[5, 5])
    1.0
    """

    codec_name = "bloscpy.blocked"
    _blocks: Shape | int
    """A shape, or a size in bytes."""
    _is_from_a_store = False

    def __init__(
        self, blocks: PartShape | None = None, **settings: Unpack[_settings.Keywords]
    ) -> None:
        if _settings.check(settings).format != "blosc2":
            raise ValueError("format='blosc1' is not available for blocked chunks")
        blocksize = settings.pop("blocksize", None) or None
        self._set_blocks(blocks, blocksize or (_DEFAULT_BLOCKSIZE if blocks is None else None))
        self._configuration = ZarrSettings.from_keywords(settings)

    def _set_blocks(self, blocks: object, blocksize: object) -> None:
        if (blocks is None) == (blocksize is None):
            raise ValueError(f"{self.codec_name} needs either blocks or blocksize, and not both")
        if blocks is None:
            self._blocks = _arguments.integer("blocksize", blocksize, 1, _native.MAX_BLOCKSIZE)
        else:
            lengths = as_part_shape("blocks", blocks) or ()
            self._blocks = tuple(_WHOLE_AXIS if n == WHOLE_AXIS else n for n in lengths)

    def _adopt(self, stored: dict[str, Any]) -> None:
        self._set_blocks(stored.pop("blocks", None), stored.pop("blocksize", None))
        self._is_from_a_store = True
        super()._adopt(stored)

    def _stored(self) -> dict[str, Any]:
        blocks = self._blocks
        layout = {"blocksize": blocks} if isinstance(blocks, int) else {"blocks": list(blocks)}
        return {**layout, **super()._stored()}

    def evolve_from_array_spec(self, array_spec: ArraySpec) -> BlockedArrayCodec:
        """It checks here, since unlike `validate` every Zarr version runs this inside a shard."""
        _stored_dtype(array_spec.dtype)
        if isinstance(self._blocks, int) or len(self._blocks) == len(array_spec.shape):
            return self
        if not self._is_from_a_store:
            _check_ndim(self._blocks, array_spec.shape)
        # xarray hands the codec of one store on to the next, whatever became of the dimensions.
        fitted = copy.copy(self)
        fitted._blocks = _DEFAULT_BLOCKSIZE
        return fitted

    def _layout(self, spec: ArraySpec) -> tuple[Shape, Shape, np.dtype[Any]]:
        dtype = _stored_dtype(spec.dtype)
        return spec.shape, _block_shape(spec.shape, dtype.itemsize, self._blocks), dtype

    def _encode_sync(self, chunk_array: NDBuffer, chunk_spec: ArraySpec) -> Buffer:
        chunk, blocks, dtype = self._layout(chunk_spec)
        settings = self._configuration.for_writing()
        settings = settings._replace(format="blosc2", nthreads=self._configuration.nthreads)
        items = _as_stored(np.asarray(chunk_array.as_numpy_array()), dtype, chunk)
        encoded = _encoder(chunk, blocks, dtype, settings).chunk(items)
        return chunk_spec.prototype.buffer.from_bytes(encoded)

    async def _encode_single(self, chunk_array: NDBuffer, chunk_spec: ArraySpec) -> Buffer:
        is_quick = math.prod(chunk_array.shape) * chunk_array.dtype.itemsize <= QUICK_ENCODE
        return await run(is_quick, self._encode_sync, chunk_array, chunk_spec)

    def _read(self, selection: Any, spec: ArraySpec) -> _Read:
        return _Read(selection, *self._layout(spec), spec, self._configuration.nthreads)

    def _read_whole(self, chunk_bytes: Buffer, spec: ArraySpec) -> _Read:
        read = self._read(..., spec)
        read.supply(_WHOLE, [chunk_bytes])
        return read

    def _decode_sync(self, chunk_bytes: Buffer, chunk_spec: ArraySpec) -> NDBuffer:
        return self._read_whole(chunk_bytes, chunk_spec).result()

    async def _decode_single(self, chunk_bytes: Buffer, chunk_spec: ArraySpec) -> NDBuffer:
        read = self._read_whole(chunk_bytes, chunk_spec)
        return await run(read.is_quick, read.result)

    def _decode_partial_sync(
        self, byte_getter: Any, selection: Any, chunk_spec: ArraySpec
    ) -> NDBuffer | None:
        read, prototype = self._read(selection, chunk_spec), chunk_spec.prototype
        while ranges := read.needed():
            replies = [
                byte_getter.get_sync(prototype=prototype, byte_range=_request(*r)) for r in ranges
            ]
            if not read.supply(ranges, replies):
                return None
        return read.result()

    async def _decode_partial_single(
        self, byte_getter: ByteGetter, selection: Any, chunk_spec: ArraySpec
    ) -> NDBuffer | None:
        read = self._read(selection, chunk_spec)
        while ranges := read.needed():
            gets = [byte_getter.get(chunk_spec.prototype, _request(*r)) for r in ranges]
            replies = await asyncio.gather(*gets) if len(gets) > 1 else [await gets[0]]
            if not read.supply(ranges, replies):
                return None
        return await run(read.is_quick, read.result)


def _request(start: int, stop: int | None) -> RangeByteRequest | None:
    return None if stop is None else RangeByteRequest(start, stop)


class _Read:
    """One selection from one chunk, in Zarr's terms."""

    def __init__(
        self,
        selection: Any,
        chunk: Shape,
        blocks: Shape,
        dtype: np.dtype[Any],
        spec: ArraySpec,
        nthreads: int,
    ) -> None:
        self._read = read = SelectionRead(selection, chunk, blocks, dtype)
        self._spec, self._nthreads = spec, nthreads
        nbytes = math.prod(chunk) * dtype.itemsize
        self.is_quick = nbytes * read.share <= QUICK_DECODE
        is_most = read.share > _MAX_SHARE_IN_PARTS or nbytes <= 2 * _CHEAPER_THAN_A_REQUEST
        self._first = _WHOLE if is_most else None

    def needed(self) -> list[_Range]:
        if first := self._first:
            self._first = None
            return first
        gap = _CHEAPER_THAN_A_REQUEST
        while len(ranges := self._read.needed(gap)) > _MAX_REQUESTS:
            gap *= 2
        return list(ranges)

    def supply(self, ranges: list[_Range], replies: list[Buffer | None]) -> bool:
        """False if the store has no such chunk."""
        for (start, stop), reply in zip(ranges, replies, strict=True):
            if reply is None:
                return False
            data = np.ascontiguousarray(reply.as_numpy_array()).data
            if stop is not None and len(data) > stop - start:  # The store ignores ranges.
                start, stop = 0, None
            self._read.supply(start, stop, data)
        return True

    def result(self) -> NDBuffer:
        items = np.asarray(self._read.result(self._nthreads), self._spec.dtype.to_native_dtype())
        return self._spec.prototype.nd_buffer.from_numpy_array(items)
