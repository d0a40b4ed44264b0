"""The engine's functions for N-d arrays."""

import array
import math
import os
import struct
from collections.abc import Sequence
from typing import Any, TypeAlias

import numpy as np

from bloscpy._native import memory
from bloscpy._native.binding import ffi, lib
from bloscpy._native.calls import call
from bloscpy._native.chunks import EngineSettings
from bloscpy.errors import CorruptDataError

MAX_DIMS: int = lib.BP_MAX_DIMS

Axis: TypeAlias = tuple[int, int, int, int, int, int, int]
"""Chunk length, block length, grid stride, start, step, count and stride, as in `bp_axis`."""

Bytes: TypeAlias = bytes | memoryview

_new, _empty, _from_buffer = ffi.new, np.empty, ffi.from_buffer
_read_small_box = lib.bp_read_small_box
_PIECES = ffi.typeof("bp_piece[]")
_AXES = ffi.typeof("bp_axis[]")
_SELECTION = ffi.typeof("bp_selection *")
_STORAGE = ffi.typeof("bp_chunk_map *")
_PROGRESS = ffi.typeof("bp_progress *")
_ENTRIES = ffi.typeof("int64_t[]")
_MAX_RANGES = 4096
_MAX_HEAD_SLOTS_NBYTES = 16 << 20
_CHARS = ffi.typeof("char[]")

_read_at = ffi.addressof(lib, "bp_read_at")


def crc32c(data: bytes) -> int:
    checksum: int = lib.bp_crc32c(data, len(data))
    return checksum


def pick_items(out: Any, items: Any, mask: Any) -> None:
    """`out[...] = items[mask]`, for arrays in C order. `out` is not empty."""
    width = out.nbytes // len(out)
    if items.nbytes != mask.nbytes * width:
        raise ValueError(f"a mask of shape {mask.shape} does not suit items of shape {items.shape}")
    target, source, marks = (
        _from_buffer(_CHARS, part.reshape(-1).view(np.uint8)) for part in (out, items, mask)
    )
    if lib.bp_pick_items(target, len(out), source, marks, mask.size, width) != len(out):
        raise ValueError("the mask changed while it was in use")


def as_view(pointer: memory.Pointer) -> Bytes:
    return pointer if isinstance(pointer, bytes) else memoryview(ffi.buffer(pointer))


class ChunkMap:
    """Where the engine finds chunks: from `begin` to `end` of a file, or of pieces of memory.

    Pieces are (position, bytes) in ascending order, none inside another. Without an index there is
    one chunk, at `begin`.
    """

    __slots__ = ("_head_slots", "_index", "_pieces", "heads_to_keep", "struct")

    def __init__(
        self, pieces: Sequence[tuple[int, Bytes]], begin: int, end: int, handle: int = -1
    ) -> None:
        bounds = [(at, at + len(data), memory.readable(data)) for at, data in pieces]
        stored = _new(_PIECES, bounds)
        self._pieces = bounds, stored
        self._head_slots: list[memory.Pointer] = []
        read = ffi.NULL if handle < 0 else _read_at
        self.struct = _new(_STORAGE, (read, handle, stored, len(bounds), begin, end))
        self.heads_to_keep = 0
        """Set this to the count of chunks if none of them can change unnoticed."""

    def make_head_slots(self, block_count: int) -> None:
        """Room for the header, block starts and checksums of each chunk, to read them once."""
        count, self.heads_to_keep = self.heads_to_keep, 0
        length = lib.bp_head_slot_length(block_count)
        if count and count * length <= _MAX_HEAD_SLOTS_NBYTES:
            slots = memory.writable(np.zeros(count * length, np.uint8))
            # Other threads may be reading: they must find the length set, and keep their slots.
            self._head_slots.append(slots)
            self.struct.head_slot_length = length
            self.struct.head_slots = self._head_slots[0]

    def use_index(self, entries: "np.ndarray[Any, Any] | array.array[int]", stride: int) -> None:
        """An `array.array` stays resizable, and must not be resized while this is in use."""
        if isinstance(entries, array.array):
            self._index = ffi.cast("int64_t *", entries.buffer_info()[0])
        else:
            self._index = ffi.from_buffer(_ENTRIES, entries)
        self.struct.index = self._index
        self.struct.index_stride = stride


class Selection:
    """Items in memory, and their place among chunks and blocks."""

    __slots__ = ("_owners", "_points", "chunk_nbytes", "struct")

    def __init__(
        self, axes: list[Axis], chunk_nbytes: int, items: np.ndarray[Any, Any], zeroed: bool = False
    ) -> None:
        """If the items are `zeroed`, chunks of zeros leave them untouched."""
        self.chunk_nbytes = chunk_nbytes
        if items.flags.c_contiguous:
            pointer = memory.readable(items)
        else:
            pointer = ffi.cast("char *", items.ctypes.data)
        stored_axes = _new(_AXES, axes)
        self._owners = stored_axes, items, pointer
        self.struct = _new(
            _SELECTION, (stored_axes, len(axes), items.itemsize, chunk_nbytes, pointer, zeroed)
        )

    def repeat_at(self, points: np.ndarray[Any, Any], groups: np.ndarray[Any, Any]) -> "Selection":
        """Both are C-contiguous rows of int64, as in `bp_point` and `bp_point_group`."""
        self._points = (
            ffi.from_buffer("bp_point[]", points),
            ffi.from_buffer("bp_point_group[]", groups),
        )
        self.struct.points, self.struct.groups = self._points
        self.struct.group_count = len(groups) - 1
        return self


class SmallReads:
    """Boxes of neighbouring items, for which a call must cost as little as it can."""

    __slots__ = ("_axes", "_block_count", "_dtype", "_layout", "_pack")

    def __init__(
        self, axes: list[tuple[int, int, int]], chunk_nbytes: int, dtype: np.dtype[Any]
    ) -> None:
        """The axes have only chunk length, block length and grid stride."""
        self._dtype = dtype
        self._block_count = math.prod(-(-chunk // block) for chunk, block, _ in axes)
        self._axes = _new(_AXES, axes)
        self._layout = _new(_SELECTION, (self._axes, len(axes), dtype.itemsize, chunk_nbytes))
        self._pack = struct.Struct(f"={2 * len(axes)}q").pack

    def read(self, chunk_map: ChunkMap, bounds: list[int], shape: list[int], nthreads: int) -> Any:
        """`bounds` has a start and a count for each axis. None if this way does not work out."""
        out = _empty(shape, self._dtype)
        pointer = _from_buffer(_CHARS, out)
        if chunk_map.heads_to_keep:
            chunk_map.make_head_slots(self._block_count)
        is_done = _read_small_box(
            chunk_map.struct, self._layout, self._pack(*bounds), pointer, nthreads
        )
        return out if is_done else None


def read_selection(chunk_map: ChunkMap, selection: Selection, nthreads: int) -> None:
    progress = _new(_PROGRESS)
    try:
        while call(lib.bp_read_selection, chunk_map.struct, selection.struct, progress, nthreads):
            pass  # Signal handlers run here.
    except CorruptDataError:
        if number := progress.read_errno:
            raise OSError(number, os.strerror(number)) from None
        raise


def missing_ranges(chunk_map: ChunkMap, selection: Selection) -> list[tuple[int, int]]:
    ranges = _new(_PIECES, _MAX_RANGES)
    count = call(lib.bp_missing_ranges, chunk_map.struct, selection.struct, ranges, _MAX_RANGES)
    return [(piece.start, piece.stop) for piece in ranges[0:count]]


def encode_bound(settings: EngineSettings, chunk_nbytes: int) -> int:
    bound: int = lib.bp_compress_bound(settings, chunk_nbytes)
    return bound


def encode_chunks(
    settings: EngineSettings,
    source: Selection,
    numbers: range,
    output: memory.Pointer,
    nthreads: int,
    skip_zeros: bool,
) -> list[int]:
    """Compress these chunks into `output`, which holds `encode_bound` of each; their lengths."""
    lengths = _new(_ENTRIES, len(numbers))
    call(
        lib.bp_encode_chunks,
        *(settings, source.struct, numbers.start, len(numbers), skip_zeros),
        *(output, lengths, nthreads),
    )
    return list(lengths)
