"""Chunk and block shapes for arrays that come without them.

Both are filled from the last dimension outwards, so that neighbours in C order stay together and
a block compresses as it would in a flat buffer. The dimension that is cut is cut evenly, since
padding costs as much time as data.
"""

import math
from collections.abc import Sequence
from typing import Any, TypeAlias

from bloscpy._arguments import integer
from bloscpy._settings import Settings

Shape: TypeAlias = tuple[int, ...]
ShapeLike: TypeAlias = int | Sequence[int]

_CHUNK_NBYTES = 4 << 20
_GROWING_CHUNK_NBYTES = 1 << 20
_ENDLESS = 1 << 40
_ITEMS_PER_VECTOR = 64


def as_shape(name: str, value: Any, low: int, ndim: int | None = None) -> Shape:
    try:
        lengths = tuple(value)
    except TypeError:
        lengths = (value,)
    shape = tuple(integer(f"a length in {name}", length, low) for length in lengths)
    if ndim is not None and len(shape) != ndim:
        raise ValueError(f"{name} must have {ndim} dimensions, like the array, not {len(shape)}")
    return shape


def _ceil_div(value: int, unit: int) -> int:
    return -(-value // unit)


def _block_nbytes(itemsize: int, settings: Settings) -> int:
    tuned = min(max(itemsize << 16, 128 << 10), 256 << 10)
    return settings.blocksize or (2 * tuned if settings.clevel > 6 else tuned)


def tile(limits: Shape, unit: Shape, items: int) -> Shape:
    """A multiple of `unit` with about that many items, which tiles `limits` with little over."""
    shape = list(unit)
    room = items / math.prod(unit)
    for axis in reversed(range(len(limits))):
        units = _ceil_div(limits[axis], unit[axis])
        pieces = min(max(1, round(units / room)), units)
        taken = _ceil_div(units, pieces)
        if taken > 2 and -units % taken > max(units // 16, -units % (taken - 1)):
            taken -= 1
        shape[axis] = max(limits[axis], unit[axis]) if pieces == 1 else taken * unit[axis]
        if pieces > 1:
            break
        room /= taken
    return tuple(shape)


def _blocks_within(chunks: Shape, items: int) -> Shape:
    blocks = tile(chunks, (1,) * len(chunks), items)
    if blocks and 16 * _ITEMS_PER_VECTOR <= blocks[-1] < chunks[-1]:
        return *blocks[:-1], _ceil_div(blocks[-1], _ITEMS_PER_VECTOR) * _ITEMS_PER_VECTOR
    return blocks


def choose_shapes(
    shape: Shape,
    itemsize: int,
    settings: Settings,
    chunks: Any = None,
    blocks: Any = None,
    source_chunks: Shape | None = None,
) -> tuple[Shape, Shape]:
    """Check the shapes that are given and choose the others. An empty dimension is to grow."""
    ndim, itemsize = len(shape), itemsize or 1
    chunks = None if chunks is None else as_shape("chunks", chunks, 1, ndim)
    blocks = None if blocks is None else as_shape("blocks", blocks, 1, ndim)
    if chunks and blocks and any(b > c for b, c in zip(blocks, chunks, strict=True)):
        raise ValueError(f"blocks {blocks} do not fit in chunks {chunks}")
    block_items = max(1, _block_nbytes(itemsize, settings) // itemsize)
    if chunks is None:
        limits = tuple(
            length or (64 if 0 in shape[:d] else _ENDLESS) for d, length in enumerate(shape)
        )
        chunk_items = max(1, (_GROWING_CHUNK_NBYTES if 0 in shape else _CHUNK_NBYTES) // itemsize)
        if blocks is None and source_chunks is None:
            blocks = _blocks_within(limits, block_items)
        chunks = tile(limits, blocks or source_chunks or (), chunk_items)
    return chunks, blocks or _blocks_within(chunks, block_items)
