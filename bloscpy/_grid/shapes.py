"""Chunk and block shapes for arrays that come without them.

Both are filled from the last dimension outwards, so that neighbours in C order stay together and
a block compresses as it would in a flat buffer. The dimension that is cut is cut evenly, since
padding costs as much time as data.
"""

import math
from collections.abc import Sequence
from typing import Any, TypeAlias

from bloscpy import _registry
from bloscpy._arguments import integer
from bloscpy._settings import Settings

Shape: TypeAlias = tuple[int, ...]
ShapeLike: TypeAlias = int | Sequence[int]
PartShape: TypeAlias = int | Sequence[int | None]
"""Of a chunk or a block, where -1 or None is the whole axis."""

WHOLE_AXIS = -1

_BLOCK_NBYTES = 256 << 10
_NUMERIC_BLOCK_ITEMS = 1 << 16
_FIRST_ARCHIVE_LEVEL = 7
_LZ_CODECS = ("blosclz", "lz4", "lz4hc")
_CHUNK_NBYTES = 4 << 20
_GROWING_CHUNK_NBYTES = 1 << 20
SMALL_CHUNK_NBYTES = _GROWING_CHUNK_NBYTES // 2
_ENDLESS = 1 << 40
_LATER_GROWING_LENGTH = 64
"""Only the first dimension that grows is taken as endless."""
_ITEMS_PER_VECTOR = 64

# Each commit rewrites the index, so chunks grow to keep it short: up to a size that is still cheap
# to rewrite, and beyond that only as they must.
_USUAL_MAX_COUNT, _HUGE_MAX_COUNT = 1 << 20, 1 << 22
_LARGE_CHUNK_NBYTES, _HUGE_CHUNK_NBYTES = 64 << 20, 512 << 20


def as_shape(name: str, value: Any, low: int, ndim: int | None = None) -> Shape:
    try:
        lengths = tuple(value)
    except TypeError:
        lengths = (value,)
    shape = tuple(integer(f"a length in {name}", length, low) for length in lengths)
    if ndim is not None and len(shape) != ndim:
        raise ValueError(f"{name} must have {ndim} dimensions, like the array, not {len(shape)}")
    return shape


def as_part_shape(name: str, value: Any, ndim: int | None = None) -> Shape | None:
    """The user's `chunks` or `blocks`. The lengths are positive or `WHOLE_AXIS`."""
    if value is None:
        return None
    try:
        given = list(value)
    except TypeError:
        given = [value] * (ndim if ndim is not None and value == WHOLE_AXIS else 1)
    is_whole = [
        length is None or (hasattr(length, "__index__") and length == WHOLE_AXIS)
        for length in given
    ]
    lengths = as_shape(name, [1 if w else n for w, n in zip(is_whole, given, strict=True)], 1, ndim)
    return tuple(WHOLE_AXIS if w else n for w, n in zip(is_whole, lengths, strict=True))


def _resolved(lengths: Shape | None, limits: Shape) -> Shape | None:
    if lengths is None:
        return None
    pairs = zip(lengths, limits, strict=True)
    return tuple(max(limit, 1) if length == WHOLE_AXIS else length for length, limit in pairs)


def _ceil_div(value: int, unit: int) -> int:
    return -(-value // unit)


def _block_nbytes(itemsize: int, settings: Settings) -> int:
    # Entropy coders need long streams to pay for their tables; the LZ codecs prefer the cache.
    is_lz = settings.codec in _LZ_CODECS or (settings.codec == "auto" and settings.clevel == 1)
    is_small = itemsize == 2 or (itemsize == 1 and is_lz)
    tuned = _BLOCK_NBYTES // 2 if is_small else _BLOCK_NBYTES
    if _registry.is_numeric(settings.codec):  # Its models cost more, and pay on more items.
        tuned = min(max(tuned, itemsize * _NUMERIC_BLOCK_ITEMS), 2 * _BLOCK_NBYTES)
    return settings.blocksize or (2 * tuned if settings.clevel >= _FIRST_ARCHIVE_LEVEL else tuned)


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


def _compact(limits: Shape, unit: Shape, items: int) -> Shape:
    """`unit`, with its shortest side doubled until it has that many items."""
    shape = list(unit)
    while math.prod(shape) < items:
        short = [axis for axis in reversed(range(len(shape))) if shape[axis] < limits[axis]]
        if not short:
            break
        axis = min(short, key=shape.__getitem__)
        shape[axis] = min(2 * shape[axis], limits[axis])
    return tuple(shape)


def _for_huge_array(
    shape: Shape, itemsize: int, blocks: Shape | None, block_items: int
) -> tuple[Shape, Shape]:
    """Rows of such an array are so long that any crop would touch far too many of them."""
    nbytes = math.prod(shape) * itemsize
    needed = max(_LARGE_CHUNK_NBYTES, min(nbytes // _HUGE_MAX_COUNT, _HUGE_CHUNK_NBYTES))
    blocks = blocks or _compact(shape, (1,) * len(shape), block_items)
    return _compact(shape, blocks, min(nbytes // _USUAL_MAX_COUNT, needed) // itemsize), blocks


def shapes_for_growth(
    shape: Shape, growing: list[bool], itemsize: int, settings: Settings, blocks: Shape | None
) -> tuple[Shape, Shape]:
    """For an array that is reaching `shape`, and may go on growing along the marked axes."""
    if math.prod(shape) * itemsize <= _GROWING_CHUNK_NBYTES * _USUAL_MAX_COUNT:
        shape = tuple(0 if grows else length for length, grows in zip(shape, growing, strict=True))
    return choose_shapes(shape, itemsize, settings, None, blocks)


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
    chunks = _resolved(as_part_shape("chunks", chunks, ndim), shape)
    blocks = _resolved(as_part_shape("blocks", blocks, ndim), chunks or shape)
    if chunks and blocks and any(b > c for b, c in zip(blocks, chunks, strict=True)):
        raise ValueError(f"blocks {blocks} do not fit in chunks {chunks}")
    block_items = max(1, _block_nbytes(itemsize, settings) // itemsize)
    if chunks is None and math.prod(shape) * itemsize > _CHUNK_NBYTES * _USUAL_MAX_COUNT:
        return _for_huge_array(shape, itemsize, blocks, block_items)
    if chunks is None:
        limits = tuple(
            length or (_LATER_GROWING_LENGTH if 0 in shape[:d] else _ENDLESS)
            for d, length in enumerate(shape)
        )
        chunk_items = max(1, (_GROWING_CHUNK_NBYTES if 0 in shape else _CHUNK_NBYTES) // itemsize)
        if blocks is None and source_chunks is None:
            blocks = _blocks_within(limits, block_items)
        chunks = tile(limits, blocks or source_chunks or (), chunk_items)
    return chunks, blocks or _blocks_within(chunks, block_items)
