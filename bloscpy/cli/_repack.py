"""`repack`."""

import argparse
from collections.abc import Iterator
from typing import IO, Any

from bloscpy import _grid, _native, _settings
from bloscpy._settings import Settings
from bloscpy._storage.format import (
    MAX_LAYERS,
    OTHER_OBJECT_LAYERS,
    SETTINGS_LAYER,
    VARIABLE_BLOCKS,
    Metadata,
    StoredSettings,
    batches_of,
    check_frame_settings,
    header_for,
    read_stored_settings,
    settings_layer,
    stored_fill,
)
from bloscpy._storage.read import FrameState, read_chunk
from bloscpy._storage.write import copied_batches
from bloscpy.array import Array
from bloscpy.array._array import OneCommit
from bloscpy.cli import _convert, _files
from bloscpy.cli._parser import given_settings
from bloscpy.errors import UnsupportedFormatError


def repack(options: argparse.Namespace) -> None:
    output = _files.output_of(options) or options.input
    given = given_settings(options)
    is_copy = not (given.keys() - {"nthreads"} or options.chunks or options.blocks)
    # The output first: if it is the input too, writers are locked out before anything is read.
    with (
        _files.writing(options, output, True) as target,
        _files.opened(options, options.input) as handle,
    ):

        def write(state: FrameState) -> None:
            target.seek(0)  # This runs again if a writer commits meanwhile.
            target.truncate()
            if is_copy:
                batches = copied_batches(state)
                _convert.write_batches(options, target, state.metadata, batches, state.nbytes)
            elif isinstance(handle, Array):
                _repack_array(options, target, handle, state, _stored_settings_for(state, given))
            else:
                _repack_chunks(options, target, state, _stored_settings_for(state, given))

        handle._access.read(write)
        nbytes, before, after = handle.nbytes, handle.cbytes, target.tell()
    _files.summarise(options, output, before, after, nbytes / after)


def _stored_settings_for(state: FrameState, given: dict[str, Any]) -> StoredSettings:
    header, meta, _ = state.metadata
    if header.flags & VARIABLE_BLOCKS or any(n in meta for n in OTHER_OBJECT_LAYERS):
        raise UnsupportedFormatError("this kind of frame can be repacked only without settings")
    try:
        stored = read_stored_settings(state.metadata)
    except UnsupportedFormatError:
        stored = StoredSettings(Settings(), fill=stored_fill(state.metadata))
    settings = stored.settings._asdict()
    if given.get("codec") == "auto":  # It does its best only if it may choose these too.
        settings |= {"filters": None, "split": None}
    return stored._replace(settings=check_frame_settings(settings | given))


def _with_other_layers(new: Metadata, old: Metadata) -> Metadata:
    kept = {n: v for n, v in old.meta.items() if n not in new.meta and n != SETTINGS_LAYER}
    if len(new.meta) + len(kept) > MAX_LAYERS:
        raise ValueError("the frame has no room for a metalayer with these settings")
    return new._replace(meta={**new.meta, **kept})


def _repack_array(
    options: argparse.Namespace,
    target: IO[bytes],
    array: Array,
    state: FrameState,
    stored: StoredSettings,
) -> None:
    old, settings = _grid.layout_of(state), stored.settings
    chunk_shape, block_shape = options.chunks, options.blocks
    if not chunk_shape and 0 not in old.chunks + old.blocks:
        chunk_shape = old.chunks
        block_shape = block_shape or (None if "blocksize" in options else old.blocks)
    layout = _grid.choose_layout(old.shape, old.dtype, settings, chunk_shape, block_shape)
    metadata = _grid.array_metadata(layout, settings, dict(state.metadata.attrs), stored.fill)
    metadata = _with_other_layers(metadata, state.metadata)
    source = OneCommit(array) if old.shape else array[...]
    _convert.write_array(options, target, metadata, source, layout, settings)


def _repack_chunks(
    options: argparse.Namespace,
    target: IO[bytes],
    state: FrameState,
    stored: StoredSettings,
) -> None:
    """The chunks are the frame's items, so each keeps its content."""
    _convert.refuse_shapes(options)
    old = state.metadata
    nthreads = _settings.thread_count(stored.settings.nthreads)
    settings = stored.settings._replace(nthreads=None)
    typesize = settings.typesize or old.header.typesize
    specials = _native.ZEROS_ONLY if state.chunksize else _native.NO_SPECIALS
    engine = _settings.for_engine(settings, typesize, specials)

    def recompressed() -> Iterator[bytes]:
        for number in range(state.count):
            yield _native.compress(engine, read_chunk(state, number, nthreads), nthreads)

    header = header_for(settings, typesize)._replace(chunksize=state.chunksize or -1)
    layer = settings_layer(stored._replace(settings=settings))
    metadata = _with_other_layers(Metadata(header, layer, old.attrs), old)
    batches = batches_of(recompressed())
    _convert.write_batches(options, target, metadata, batches, state.nbytes)
