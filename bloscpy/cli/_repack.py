"""`repack`."""

import argparse
from contextlib import suppress
from typing import IO, Any

from bloscpy import _grid, _native, _settings
from bloscpy._settings import Settings
from bloscpy._storage.format import (
    MAX_LAYERS,
    QUERY_ATTRS,
    SETTINGS_LAYER,
    VARIABLE_BLOCKS,
    Metadata,
    StoredSettings,
    batches_of,
    check_frame_settings,
    check_holds_plain_items,
    header_for,
    is_array,
    read_stored_settings,
    settings_layer,
    stored_fill,
)
from bloscpy._storage.read import FrameState, old_reader_troubles, read_chunks
from bloscpy._storage.write import copied_batches
from bloscpy.cli import _convert, _files
from bloscpy.cli._parser import given_settings
from bloscpy.errors import UnsupportedFormatError


def repack(options: argparse.Namespace) -> None:
    output = _files.output_of(options) or options.input
    given = given_settings(options)
    wants_copy = not (given.keys() - {"nthreads"} or options.chunks or options.blocks)
    # The output first: if it is the input too, writers are locked out before anything is read.
    with (
        _files.writing(options, output, True) as target,
        _files.opened(options.input) as reader,
    ):

        def write(state: FrameState) -> tuple[int, int]:
            target.seek(0)  # This runs again if a writer commits meanwhile.
            target.truncate()
            needs_mending = _can_be_recompressed(state.metadata) and old_reader_troubles(state)
            is_copy = wants_copy and not needs_mending
            old = state.metadata
            if not (is_copy and output == options.input):
                # python-blosc2's indexes hold for this file and these chunks alone.
                old = old._replace(
                    attrs={n: v for n, v in old.attrs.items() if n not in QUERY_ATTRS}
                )
            if is_copy:
                _convert.write_batches(options, target, old, copied_batches(state), state.nbytes)
            elif is_array(old):
                _repack_array(options, target, state, old, _stored_settings_for(state, given))
            else:
                _repack_chunks(options, target, state, old, _stored_settings_for(state, given))
            return _grid.layout_of(old).nbytes if is_array(old) else state.nbytes, state.cbytes

        nbytes, before = reader.read(write)
        after = target.tell()
    _files.summarise(options, output, before, after, nbytes / after)


def _can_be_recompressed(metadata: Metadata) -> bool:
    with suppress(UnsupportedFormatError):
        check_holds_plain_items(metadata)
        return not metadata.header.flags & VARIABLE_BLOCKS
    return False


def _stored_settings_for(state: FrameState, given: dict[str, Any]) -> StoredSettings:
    if not _can_be_recompressed(state.metadata):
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


class _Items:
    """An array in a state that is held still already."""

    def __init__(self, state: FrameState, nthreads: int) -> None:
        self._state, self._nthreads = state, nthreads
        self.layout = _grid.layout_of(state.metadata)

    def __getitem__(self, key: Any) -> Any:
        return _grid.select(self._state, self.layout, key, self._nthreads)


def _repack_array(
    options: argparse.Namespace,
    target: IO[bytes],
    state: FrameState,
    old: Metadata,
    stored: StoredSettings,
) -> None:
    source, settings = _Items(state, _files.thread_count(options)), stored.settings
    before, chunks, blocks = source.layout, options.chunks, options.blocks
    if chunks or blocks:
        stored = stored._replace(open_shapes=())
    if not chunks and 0 not in before.chunks + before.blocks:
        chunks = before.chunks
        blocks = blocks or (None if "blocksize" in options else before.blocks)
    layout = _grid.choose_layout(before.shape, before.dtype, settings, chunks, blocks)
    metadata = _with_other_layers(_grid.array_metadata(layout, stored, old.attrs), old)
    _convert.write_array(options, target, metadata, source, layout, settings)


def _repack_chunks(
    options: argparse.Namespace,
    target: IO[bytes],
    state: FrameState,
    old: Metadata,
    stored: StoredSettings,
) -> None:
    """The chunks are the frame's items, so each keeps its content."""
    _convert.refuse_shapes(options)
    nthreads = _settings.thread_count(stored.settings.nthreads)
    settings = stored.settings._replace(nthreads=None)
    typesize = settings.typesize or old.header.typesize
    specials = _native.ZEROS_ONLY if state.chunksize else _native.NO_SPECIALS
    engine = _settings.for_engine(settings, typesize, specials)

    contents = read_chunks(state, range(state.count), nthreads)
    recompressed = (_native.compress(engine, content, nthreads) for content in contents)
    header = header_for(settings, typesize)._replace(chunksize=state.chunksize or -1)
    layer = settings_layer(stored._replace(settings=settings))
    metadata = _with_other_layers(Metadata(header, layer, old.attrs), old)
    batches = batches_of(recompressed)
    _convert.write_batches(options, target, metadata, batches, state.nbytes)
