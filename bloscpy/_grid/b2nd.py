"""The b2nd metalayer, which makes a frame an array."""

import struct
from functools import cache, lru_cache

from bloscpy import _native
from bloscpy._grid.layouts import Layout
from bloscpy._settings import Settings
from bloscpy._storage.format import (
    ARRAY_LAYERS,
    FIXED_CHUNKS_FLAGS,
    VARIABLE_CHUNKS_FLAGS,
    FrameHeader,
    Metadata,
    StoredSettings,
    dtype_from_text,
    dtype_to_text,
    header_for,
    settings_layer,
)
from bloscpy._storage.read import FrameState
from bloscpy.errors import CorruptDataError, UnsupportedFormatError

_B2ND_MAX_DIMS = 16
_B2ND, _MANY_DIMS = ARRAY_LAYERS


@cache
def _fields(ndim: int) -> struct.Struct:
    return struct.Struct(f">3xx{'xq' * ndim}x{'xi' * ndim}x{'xi' * ndim}BxI")


def to_layer(layout: Layout, dtype_text: bytes | None = None) -> dict[str, bytes]:
    ndim = len(layout.shape)
    text = dtype_to_text(layout.dtype).encode() if dtype_text is None else dtype_text
    parts = [bytes([0x97, 0, ndim])]
    for shape, marker, width in (
        (layout.shape, b"\xd3", 8),
        (layout.chunks, b"\xd2", 4),
        (layout.blocks, b"\xd2", 4),
    ):
        parts += bytes([0x90 + ndim]), *(marker + length.to_bytes(width) for length in shape)
    parts += b"\0\xdb", len(text).to_bytes(4), text
    return {_B2ND if ndim <= _B2ND_MAX_DIMS else _MANY_DIMS: b"".join(parts)}


def reshaped_metadata(metadata: Metadata, layout: Layout) -> Metadata:
    """For new shapes. The dtype keeps its spelling, so that the header keeps its length."""
    content = metadata.meta.get(_B2ND) or metadata.meta[_MANY_DIMS]
    layer = to_layer(layout, content[_fields(len(layout.shape)).size :])
    header = metadata.header
    if (header.chunksize, header.blocksize) != (layout.chunk_nbytes, layout.block_nbytes):
        header = _with_shapes(header, layout)
    return Metadata(header, {**metadata.meta, **layer}, metadata.attrs)


def _with_shapes(header: FrameHeader, layout: Layout) -> FrameHeader:
    flags = FIXED_CHUNKS_FLAGS if layout.chunk_nbytes else VARIABLE_CHUNKS_FLAGS
    return header._replace(
        flags=flags,
        typesize=layout.dtype.itemsize or 1,
        blocksize=layout.block_nbytes,
        chunksize=layout.chunk_nbytes,
    )


def array_metadata(
    layout: Layout, settings: Settings, attrs: dict[str, bytes], fill: bytes | None = None
) -> Metadata:
    """A new frame for this array."""
    settings = settings._replace(blocksize=None, nthreads=None)
    header = _with_shapes(header_for(settings, layout.dtype), layout)
    meta = {**to_layer(layout), **settings_layer(StoredSettings(settings, None, fill))}
    return Metadata(header, meta, attrs)


def layout_of(state: FrameState) -> Layout:
    layout: Layout | None = state.layout
    if layout is None:
        layout = state.layout = _parse(state)
    return layout


def _parse(state: FrameState) -> Layout:
    header, meta, _ = state.metadata
    content = meta.get(_B2ND) or meta.get(_MANY_DIMS) or b""
    # A structured dtype is not shared, since its names can be assigned to.
    layout = _parse_layer(content) if len(content) < 512 else None
    if layout is None or layout.dtype.names is not None:
        layout = _parse_layer.__wrapped__(content)
    if (
        layout.count != state.count
        or layout.count * layout.chunk_nbytes != state.nbytes
        or (layout.count and layout.chunk_nbytes != header.chunksize)
        or (layout.count and layout.dtype.itemsize != header.typesize)
    ):
        raise CorruptDataError(
            f"shape {layout.shape} of {layout.dtype.itemsize}-byte items in chunks {layout.chunks} "
            f"does not suit a frame of {state.nbytes} bytes in {state.count} chunks"
        )
    return layout


@lru_cache(maxsize=64)
def _parse_layer(content: bytes) -> Layout:
    """Cached, since the files of a data set tend to be alike."""
    ndim = content[2] if len(content) > 2 else 0
    if ndim > _native.MAX_DIMS or len(content) < (fields := _fields(ndim)).size:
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
    layout = Layout(shape, chunks, blocks, dtype_from_text(text.decode(errors="replace")))
    if layout.nbytes and not (layout.count and layout.chunk_nbytes):
        raise CorruptDataError(f"shape {shape} cannot lie in chunks {chunks} of blocks {blocks}")
    return layout.checked()
