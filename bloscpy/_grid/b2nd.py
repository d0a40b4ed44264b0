"""The b2nd metalayer, which makes a frame an array."""

import struct
from functools import cache, lru_cache

from bloscpy import _native
from bloscpy._grid.layouts import Layout
from bloscpy._storage.format import (
    ARRAY_LAYERS,
    FIXED_CHUNKS_FLAGS,
    VARIABLE_CHUNKS_FLAGS,
    Attrs,
    FrameHeader,
    Metadata,
    StoredSettings,
    check_holds_plain_items,
    dtype_from_text,
    dtype_to_text,
    header_for,
    settings_layer,
)
from bloscpy._storage.read import FrameState
from bloscpy.errors import CorruptDataError, UnsupportedFormatError

_B2ND_MAX_DIMS = 16
_B2ND, _MANY_DIMS = ARRAY_LAYERS
_MAX_CACHED_LAYER = 512

# MessagePack's markers.
_LIST, _INT32, _INT64, _TEXT = 0x90, b"\xd2", b"\xd3", 0xDB
_WITH_DTYPE, _WITHOUT_DTYPE = _LIST + 7, _LIST + 5

_DTYPE_FIELDS = struct.Struct(">BBI")
"""The dtype's format, which is 0 for NumPy's, and the marker and the length of its text."""


@cache
def _shape_fields(ndim: int) -> struct.Struct:
    return struct.Struct(f">3xx{'xq' * ndim}x{'xi' * ndim}x{'xi' * ndim}")


def _pack_shapes(layout: Layout) -> bytes:
    """All from the version to the dtype."""
    ndim = len(layout.shape)
    parts = [bytes([0, ndim])]
    for shape, marker, width in (
        (layout.shape, _INT64, 8),
        (layout.chunks, _INT32, 4),
        (layout.blocks, _INT32, 4),
    ):
        parts += (
            bytes([_LIST + ndim]),
            *(marker + length.to_bytes(width, "big") for length in shape),
        )
    return b"".join(parts)


def _layer_name(metadata: Metadata) -> str:
    return _B2ND if _B2ND in metadata.meta else _MANY_DIMS


def reshaped_metadata(metadata: Metadata, layout: Layout) -> Metadata:
    """For new shapes. What follows them stays as it is, so that the header keeps its length."""
    header, name = metadata.header, _layer_name(metadata)
    old, packed = metadata.meta[name], _pack_shapes(layout)
    if (header.chunksize, header.blocksize) != (layout.chunk_nbytes, layout.block_nbytes):
        header = _with_shapes(header, layout)
    layer = old[:1] + packed + old[1 + len(packed) :]
    return Metadata(header, {**metadata.meta, name: layer}, metadata.attrs)


def _with_shapes(header: FrameHeader, layout: Layout) -> FrameHeader:
    flags = FIXED_CHUNKS_FLAGS if layout.chunk_nbytes else VARIABLE_CHUNKS_FLAGS
    return header._replace(
        flags=flags,
        typesize=layout.dtype.itemsize or 1,
        blocksize=layout.block_nbytes,
        chunksize=layout.chunk_nbytes,
    )


def array_metadata(layout: Layout, stored: StoredSettings, attrs: Attrs) -> Metadata:
    """A new frame for this array."""
    settings = stored.settings._replace(blocksize=None, nthreads=None)
    open_shapes = stored.open_shapes if layout.is_one_small_chunk else ()
    text = dtype_to_text(layout.dtype).encode()
    layer = bytes([_WITH_DTYPE]) + _pack_shapes(layout) + _DTYPE_FIELDS.pack(0, _TEXT, len(text))
    meta = {
        _B2ND if len(layout.shape) <= _B2ND_MAX_DIMS else _MANY_DIMS: layer + text,
        **settings_layer(StoredSettings(settings, None, stored.fill, open_shapes)),
    }
    return Metadata(_with_shapes(header_for(settings, layout.dtype), layout), meta, attrs)


def layout_of(metadata: Metadata) -> Layout:
    layer, typesize = metadata.meta.get(_layer_name(metadata), b""), metadata.header.typesize
    layout = _parse_layer(layer, typesize) if len(layer) < _MAX_CACHED_LAYER else None
    # A structured dtype is not shared, since its names can be assigned to.
    if layout is None or layout.dtype.names is not None:
        layout = _parse_layer.__wrapped__(layer, typesize)
    return layout


def checked_layout(state: FrameState) -> Layout:
    """The layout, if the frame is an array of plain items and has the chunks that it needs."""
    check_holds_plain_items(state.metadata)
    layout = layout_of(state.metadata)
    if (
        layout.count != state.count
        or layout.count * layout.chunk_nbytes != state.nbytes
        or (layout.count and layout.chunk_nbytes != state.metadata.header.chunksize)
    ):
        raise CorruptDataError(
            f"shape {layout.shape} of {layout.dtype.itemsize}-byte items in chunks {layout.chunks} "
            f"does not suit a frame of {state.nbytes} bytes in {state.count} chunks"
        )
    return layout


def check_editable(metadata: Metadata, layout: Layout) -> None:
    if metadata.meta[_layer_name(metadata)][2] != len(layout.shape):
        raise UnsupportedFormatError("its items are subarrays; it can be read, and saved anew")


@lru_cache(maxsize=64)
def _parse_layer(layer: bytes, typesize: int) -> Layout:
    """Cached, since the files of a data set tend to be alike."""
    ndim = layer[2] if len(layer) > 2 else 0
    if ndim > _native.MAX_DIMS or len(layer) < (fields := _shape_fields(ndim)).size:
        raise CorruptDataError("the b2nd metalayer is missing, cut, or has too many dimensions")
    if layer[1]:
        raise UnsupportedFormatError(f"b2nd version {layer[1]} is not supported")
    lengths = fields.unpack_from(layer)
    if min(lengths, default=0) < 0:
        raise CorruptDataError("the b2nd metalayer has an invalid length")
    text = f"S{typesize}" if layer[0] == _WITHOUT_DTYPE else _dtype_text(layer[fields.size :])
    dtype = dtype_from_text(text, may_have_shape=True)
    # The dimensions of a subarray dtype become the array's last ones, as in NumPy.
    shape, chunks, blocks = (lengths[i * ndim : (i + 1) * ndim] + dtype.shape for i in range(3))
    layout = Layout(shape, chunks, blocks, dtype.base)
    if layout.nbytes and not (layout.count and layout.chunk_nbytes):
        raise CorruptDataError(f"shape {shape} cannot lie in chunks {chunks} of blocks {blocks}")
    if layout.count and dtype.itemsize != typesize:
        raise CorruptDataError(
            f"its dtype has {dtype.itemsize}-byte items, which does not suit its typesize of "
            f"{typesize}; Frame.open reads its chunks"
        )
    return layout.checked()


def _dtype_text(rest: bytes) -> str:
    """Spare bytes may follow it, as after python-blosc2's `squeeze`."""
    if len(rest) >= _DTYPE_FIELDS.size:
        dtype_format, _, length = _DTYPE_FIELDS.unpack_from(rest)
        if dtype_format:
            raise UnsupportedFormatError(f"b2nd with dtype format {dtype_format} is not supported")
        if len(text := rest[_DTYPE_FIELDS.size :][:length]) == length:
            return text.decode(errors="replace")
    raise CorruptDataError("the b2nd metalayer is cut within its dtype")
