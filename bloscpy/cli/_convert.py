"""`compress` and `decompress`."""

import argparse
import io
import math
import os
from collections.abc import Callable, Iterable, Iterator
from contextlib import closing
from typing import IO, Any

import numpy as np

from bloscpy import _grid, _native, _settings
from bloscpy._grid import Layout, Shape, StoredArray
from bloscpy._settings import Settings
from bloscpy._storage.format import (
    Batch,
    Metadata,
    StoredSettings,
    batches_of,
    check_frame_settings,
    has_attr,
    header_for,
    is_array,
    pack_attrs,
    settings_layer,
    shapes_left_open,
    unpack_attr,
)
from bloscpy._storage.read import FrameState, LongRead, read_range
from bloscpy._storage.write import write_frame
from bloscpy.cli import _files, _npy, _text
from bloscpy.cli._parser import given_settings

_SUFFIXES = (".b2frame", ".b2nd", ".bl2")
_CHUNK_NBYTES = 4 << 20
_PART_NBYTES = 16 << 20


def compress(options: argparse.Namespace) -> None:
    settings = check_frame_settings(given_settings(options))
    output = _files.output_of(options) or options.input + _SUFFIXES[0]
    _files.refuse_same(options.input, output)
    with _files.reading(options.input) as source, _files.writing(options, output, True) as target:
        head = source.read(len(_npy.MAGIC))
        if head != _npy.MAGIC or options.raw:
            nbytes = _compress_bytes(options, settings, head, source, target)
        else:
            with _files.positioned(source, head) as file:
                nbytes = _compress_npy(options, settings, file, target)
        cbytes = target.tell()
    _files.summarise(options, output, nbytes, cbytes, nbytes / cbytes)


def write_batches(
    options: argparse.Namespace,
    target: IO[bytes],
    metadata: Metadata,
    batches: Iterable[Batch],
    nbytes: int | None,
) -> int:
    """With a progress bar towards `nbytes`. Returns the size of what the chunks hold."""
    done = 0

    def counted(advance: Callable[[int], object]) -> Iterator[Batch]:
        nonlocal done
        for batch in batches:
            yield batch
            done += (amount := batch.nbytes * len(batch.lengths))
            advance(amount)

    with _text.progress(nbytes, options.quiet) as advance:
        write_frame(target, metadata, counted(advance))
    return done


def write_array(
    options: argparse.Namespace,
    target: IO[bytes],
    metadata: Metadata,
    source: Any,
    layout: Layout,
    settings: Settings,
) -> None:
    slabs = _grid.slabs_of(source, layout)
    with closing(_grid.Encoder(layout, settings).batches(slabs)) as batches:
        write_batches(options, target, metadata, batches, layout.count * layout.chunk_nbytes)


def refuse_shapes(options: argparse.Namespace) -> None:
    if options.chunks or options.blocks:
        raise ValueError("--chunks and --blocks are for arrays, but the input is plain bytes")


def _compress_bytes(
    options: argparse.Namespace,
    settings: Settings,
    head: bytes,
    source: IO[bytes],
    target: IO[bytes],
) -> int:
    refuse_shapes(options)
    typesize = settings.typesize or 1
    chunksize = max((options.chunksize or _CHUNK_NBYTES) // typesize, 1) * typesize
    if chunksize > _native.MAX_NBYTES:
        raise ValueError(f"--chunksize must be {_native.MAX_NBYTES} at most")
    nthreads, settings = _settings.thread_count(settings.nthreads), settings._replace(nthreads=None)
    engine = _settings.for_engine(settings, typesize, _native.ZEROS_ONLY)

    def compressed() -> Iterator[bytes]:
        start = io.BytesIO(head)
        while piece := (first := start.read(chunksize)) + source.read(chunksize - len(first)):
            yield _native.compress(engine, piece, nthreads)

    layer = settings_layer(StoredSettings(settings))
    metadata = Metadata(header_for(settings, typesize), layer, {})
    batches = batches_of(compressed())
    return write_batches(options, target, metadata, batches, _files.regular_size(source))


def _compress_npy(
    options: argparse.Namespace, settings: Settings, file: IO[bytes], target: IO[bytes]
) -> int:
    header, nbytes = _npy.read_header(file), os.fstat(file.fileno()).st_size
    if header is None or len(header.stored) + header.nbytes != nbytes:
        if not options.quiet:
            _text.note("the input is not exactly one array of plain values; storing its bytes")
        file.seek(0)
        return _compress_bytes(options, settings, b"", file, target)
    if options.chunksize:
        raise ValueError("--chunksize is for plain bytes; give an array --chunks, or add --raw")
    shape, dtype = header.shape, header.dtype
    # In Fortran order the shapes are chosen mirrored, so that a chunk is a run of the file.
    way = slice(None, None, -1 if header.is_fortran else 1)
    given = [lengths and lengths[way] for lengths in (options.chunks, options.blocks)]
    chosen = _grid.choose_layout(shape[way], dtype, settings, *given)
    layout = Layout(shape, chosen.chunks[way], chosen.blocks[way], dtype)
    is_usual = header.stored == _npy.usual_header(shape, dtype).stored
    attrs = pack_attrs({} if is_usual else {_npy.HEADER_ATTR: header.stored})
    stored = StoredSettings(settings, open_shapes=shapes_left_open(options.chunks, options.blocks))
    metadata = _grid.array_metadata(layout, stored, attrs)
    write_array(options, target, metadata, _npy.Items(file, header), layout, settings)
    return nbytes


def decompress(options: argparse.Namespace) -> None:
    nthreads = _files.thread_count(options)
    with _files.opened(options.input) as reader:
        frame = LongRead(reader)
        header = frame.read(_header_of)
        output = _files.output_of(options) or _restored_name(options, header is not None)
        _files.refuse_same(options.input, output)
        head = header.stored if header and not options.raw else b""
        nbytes, cbytes = frame.read(lambda state: (state.nbytes, state.cbytes))
        if header and is_array(frame.metadata):
            parts = _array_parts(
                StoredArray(frame, nthreads), header.is_fortran and not options.raw
            )
            nbytes = header.nbytes
        else:
            starts = range(0, nbytes, _PART_NBYTES)
            parts = (frame.read(read_range, slice(s, s + _PART_NBYTES), nthreads) for s in starts)
        nbytes += len(head)
        with (
            _files.writing(options, output) as target,
            _text.progress(nbytes, options.quiet) as advance,
        ):
            advance(target.write(head))
            for part in parts:
                advance(target.write(part))
    _files.summarise(options, output, cbytes, nbytes, nbytes / cbytes)


def _header_of(state: FrameState) -> _npy.Header | None:
    attrs = state.metadata.attrs
    if is_array(state.metadata):
        layout = _grid.layout_of(state.metadata)
        kept = unpack_attr(attrs, _npy.HEADER_ATTR) if has_attr(attrs, _npy.HEADER_ATTR) else None
        return _npy.header_for(layout.shape, layout.dtype, kept)
    shape, dtype = _grid.plain_shape_and_dtype(state)
    return _npy.usual_header(shape, dtype) if _grid.TENSOR_ATTR in attrs else None


def _restored_name(options: argparse.Namespace, is_array: bool) -> str:
    stem, suffix = os.path.splitext(options.input.rstrip("/" + os.sep))
    if suffix not in _SUFFIXES:
        raise ValueError(f"{options.input!r} does not end in {_SUFFIXES[0]}, so name an output")
    if not is_array:
        return str(stem)
    return f"{stem.removesuffix('.npy')}{'.raw' if options.raw else '.npy'}"


def _array_parts(source: StoredArray, is_fortran: bool) -> Iterator[Any]:
    shape, itemsize = source.shape, source.dtype.itemsize
    if not itemsize or 0 in shape:
        return
    way = slice(None, None, -1 if is_fortran else 1)
    for key in _runs(shape[way], source.chunks[way], max(1, _PART_NBYTES // itemsize)):
        # As opaque items, since a copy by fields would lose the bytes between them.
        items = source[*key[way], ...].view(f"V{itemsize}")
        yield np.ascontiguousarray(items.T if is_fortran else items).reshape(-1).view(np.uint8)


def _runs(shape: Shape, unit: Shape, items: int) -> Iterator[tuple[slice, ...]]:
    """Boxes of that many items at most that follow each other in C order, cut where chunks are."""
    if not shape:
        yield ()
        return
    axis = next(a for a in range(len(shape)) if math.prod(shape[a + 1 :]) <= items)
    step = items // math.prod(shape[axis + 1 :])
    step = step - step % unit[axis] or step
    rest = (slice(None),) * (len(shape) - axis - 1)
    for outer in np.ndindex(shape[:axis]):
        for start in range(0, shape[axis], step):
            yield *(slice(at, at + 1) for at in outer), slice(start, start + step), *rest
