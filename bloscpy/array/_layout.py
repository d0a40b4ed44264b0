"""How an array lies in chunks and blocks, and the b2nd metalayer that says so."""

import math
import struct
from functools import cache, cached_property, lru_cache
from typing import Any, TypeAlias

import numpy as np

from bloscpy._native import chunks as engine
from bloscpy._native import nd
from bloscpy._settings import Settings
from bloscpy.array import _shapes
from bloscpy.array._shapes import Shape
from bloscpy.errors import CorruptDataError, SizeLimitError, UnsupportedFormatError
from bloscpy.frame import _dtypes, _format, _preferences
from bloscpy.frame._contents import Contents
from bloscpy.frame._format import Description
from bloscpy.frame._preferences import Preferences

AnyArray: TypeAlias = np.ndarray[Any, Any]
Box: TypeAlias = list[tuple[int, int, int]]
"""For each dimension the start, the positive step and the count of the selected coordinates."""

_B2ND_MAX_DIMS = 16
_B2ND, _MANY_DIMS = _format.ARRAY_LAYERS


class Layout:
    """Never changes once made."""

    def __init__(self, shape: Shape, chunks: Shape, blocks: Shape, dtype: np.dtype[Any]) -> None:
        self.shape, self.chunks, self.blocks, self.dtype = shape, chunks, blocks, dtype
        chunk_nbytes, count = dtype.itemsize, 1
        grid, strides = [], []
        for length, chunk, block in zip(shape[::-1], chunks[::-1], blocks[::-1], strict=True):
            chunk_nbytes *= -(-chunk // block) * block if block else 0
            strides.append(count)
            grid.append(-(-length // chunk) if chunk else 0)
            count *= grid[-1]
        self.chunk_nbytes = chunk_nbytes
        self.count = count if dtype.itemsize else 0
        self.grid = tuple(grid[::-1])
        self.strides = tuple(strides[::-1])

    @property
    def block_nbytes(self) -> int:
        return math.prod(self.blocks) * self.dtype.itemsize

    @property
    def nbytes(self) -> int:
        return math.prod(self.shape) * self.dtype.itemsize

    def checked(self) -> "Layout":
        if self.chunk_nbytes > engine.MAX_NBYTES or max(self.chunks, default=0) >= 1 << 31:
            raise SizeLimitError(
                f"chunks of shape {self.chunks} take {self.chunk_nbytes} bytes; "
                f"the limit is {engine.MAX_NBYTES}"
            )
        if self.block_nbytes > engine.MAX_BLOCKSIZE:
            raise SizeLimitError(
                f"blocks of shape {self.blocks} take {self.block_nbytes} bytes; "
                f"the limit is {engine.MAX_BLOCKSIZE}"
            )
        if not _dtypes.fits_numpy(self.shape, self.dtype.itemsize):
            raise SizeLimitError(f"shape {self.shape} is too large for a NumPy array")
        _format.check_chunk_count(self.count)
        return self

    def selection(self, box: Box, items: AnyArray) -> nd.Selection:
        """`items` has the box's shape, which is not empty."""
        axes = [
            (chunk, block, grid_stride, *selected, stride)
            for chunk, block, grid_stride, selected, stride in zip(
                self.chunks, self.blocks, self.strides, box, items.strides, strict=True
            )
        ]
        return nd.Selection(axes, self.chunk_nbytes, items)

    @cached_property
    def small_reads(self) -> nd.SmallReads:
        axes = list(zip(self.chunks, self.blocks, self.strides, strict=True))
        return nd.SmallReads(axes, self.chunk_nbytes, self.dtype)

    def origin(self, number: int) -> Shape:
        axes = zip(self.strides, self.grid, self.chunks, strict=True)
        return tuple(number // stride % along * chunk for stride, along, chunk in axes)

    def extent(self, number: int) -> Shape:
        """The shape of the part of the array that a chunk holds."""
        axes = zip(self.origin(number), self.chunks, self.shape, strict=True)
        return tuple(min(chunk, length - start) for start, chunk, length in axes)


def choose(
    shape: Shape,
    dtype: np.dtype[Any],
    settings: Settings,
    chunks: Any = None,
    blocks: Any = None,
    source_chunks: Shape | None = None,
) -> Layout:
    """For a new array, from the user's `chunks` and `blocks`, if any."""
    shapes = _shapes.choose(shape, dtype.itemsize, settings, chunks, blocks, source_chunks)
    return Layout(shape, *shapes, dtype).checked()


def whole(shape: Shape) -> Box:
    return [(0, 1, length) for length in shape]


@cache
def _fields(ndim: int) -> struct.Struct:
    return struct.Struct(f">3xx{'xq' * ndim}x{'xi' * ndim}x{'xi' * ndim}BxI")


def to_layer(layout: Layout, dtype_text: bytes | None = None) -> dict[str, bytes]:
    ndim = len(layout.shape)
    text = _dtypes.to_text(layout.dtype).encode() if dtype_text is None else dtype_text
    parts = [bytes([0x97, 0, ndim])]
    for shape, marker, width in (
        (layout.shape, b"\xd3", 8),
        (layout.chunks, b"\xd2", 4),
        (layout.blocks, b"\xd2", 4),
    ):
        parts += bytes([0x90 + ndim]), *(marker + length.to_bytes(width) for length in shape)
    parts += b"\0\xdb", len(text).to_bytes(4), text
    return {_B2ND if ndim <= _B2ND_MAX_DIMS else _MANY_DIMS: b"".join(parts)}


def redescribe(description: Description, layout: Layout) -> Description:
    """For new shapes. The dtype keeps its spelling, so that the header keeps its length."""
    content = description.meta.get(_B2ND) or description.meta[_MANY_DIMS]
    layer = to_layer(layout, content[_fields(len(layout.shape)).size :])
    header = description.header
    if (header.chunksize, header.blocksize) != (layout.chunk_nbytes, layout.block_nbytes):
        header = _with_shapes(header, layout)
    return Description(header, {**description.meta, **layer}, description.attrs)


def _with_shapes(header: _format.Header, layout: Layout) -> _format.Header:
    flags = _format.FIXED_CHUNKS_FLAGS if layout.chunk_nbytes else _format.VARIABLE_CHUNKS_FLAGS
    return header._replace(
        flags=flags,
        typesize=layout.dtype.itemsize or 1,
        blocksize=layout.block_nbytes,
        chunksize=layout.chunk_nbytes,
    )


def describe(
    layout: Layout, settings: Settings, attrs: dict[str, bytes], fill: bytes | None = None
) -> Description:
    """A new frame for this array."""
    settings = settings._replace(blocksize=None, nthreads=None)
    header = _with_shapes(_preferences.header_for(settings, layout.dtype), layout)
    meta = {**to_layer(layout), **_preferences.layer_for(Preferences(settings, None, fill))}
    return Description(header, meta, attrs)


def layout_of(contents: Contents) -> Layout:
    layout: Layout | None = contents.layout
    if layout is None:
        layout = contents.layout = _parse(contents)
    return layout


def _parse(contents: Contents) -> Layout:
    header, meta, _ = contents.description
    content = meta.get(_B2ND) or meta.get(_MANY_DIMS) or b""
    # A structured dtype is not shared, since its names can be assigned to.
    layout = _parse_layer(content) if len(content) < 512 else None
    if layout is None or layout.dtype.names is not None:
        layout = _parse_layer.__wrapped__(content)
    if (
        layout.count != contents.count
        or layout.count * layout.chunk_nbytes != contents.nbytes
        or (layout.count and layout.chunk_nbytes != header.chunksize)
        or (layout.count and layout.dtype.itemsize != header.typesize)
    ):
        raise CorruptDataError(
            f"shape {layout.shape} of {layout.dtype.itemsize}-byte items in chunks {layout.chunks} "
            f"does not suit a frame of {contents.nbytes} bytes in {contents.count} chunks"
        )
    return layout


@lru_cache(maxsize=64)
def _parse_layer(content: bytes) -> Layout:
    """Cached, since the files of a data set tend to be alike."""
    ndim = content[2] if len(content) > 2 else 0
    if ndim > nd.MAX_DIMS or len(content) < (fields := _fields(ndim)).size:
        raise CorruptDataError("the b2nd metalayer is missing, cut, or has too many dimensions")
    *lengths, dtype_format, text_length = fields.unpack_from(content)
    if content[1] or dtype_format:
        raise UnsupportedFormatError(
            f"b2nd version {content[1]} with dtype format {dtype_format} is not supported"
        )
    text = content[fields.size :]
    if len(text) != text_length or min(lengths, default=0) < 0:
        raise CorruptDataError("the b2nd metalayer has an invalid length")
    shape, chunks, blocks = (tuple(lengths[i * ndim : (i + 1) * ndim]) for i in range(3))
    layout = Layout(shape, chunks, blocks, _dtypes.from_text(text.decode(errors="replace")))
    if layout.nbytes and not (layout.count and layout.chunk_nbytes):
        raise CorruptDataError(f"shape {shape} cannot lie in chunks {chunks} of blocks {blocks}")
    return layout.checked()
