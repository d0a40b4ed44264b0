"""`repack`."""

import argparse
from collections.abc import Iterator
from typing import IO, Any

from bloscpy import _settings
from bloscpy._native import chunks
from bloscpy._settings import Settings
from bloscpy.array import Array, _layout
from bloscpy.array._array import OneCommit
from bloscpy.cli import _convert, _files
from bloscpy.cli._parser import given_settings
from bloscpy.errors import UnsupportedFormatError
from bloscpy.frame import _bytes, _format, _preferences, _writing
from bloscpy.frame._contents import Contents
from bloscpy.frame._format import Description
from bloscpy.frame._preferences import Preferences


def repack(options: argparse.Namespace) -> None:
    output = _files.output_of(options) or options.input
    given = given_settings(options)
    is_copy = not (given.keys() - {"nthreads"} or options.chunks or options.blocks)
    # The output first: if it is the input too, writers are locked out before anything is read.
    with (
        _files.writing(options, output, True) as target,
        _files.opened(options, options.input) as handle,
    ):

        def write(contents: Contents) -> None:
            target.seek(0)  # This runs again if a writer commits meanwhile.
            target.truncate()
            if is_copy:
                batches = _writing.copied_batches(contents)
                _convert.write_frame(
                    options, target, contents.description, batches, contents.nbytes
                )
            elif isinstance(handle, Array):
                _repack_array(options, target, handle, contents, _preferences_for(contents, given))
            else:
                _repack_chunks(options, target, contents, _preferences_for(contents, given))

        handle._store.read(write)
        nbytes, before, after = handle.nbytes, handle.cbytes, target.tell()
    _files.summarise(options, output, before, after, nbytes / after)


def _preferences_for(contents: Contents, given: dict[str, Any]) -> Preferences:
    header, meta, _ = contents.description
    if header.flags & _format.VARIABLE_BLOCKS or any(
        n in meta for n in _format.OTHER_OBJECT_LAYERS
    ):
        raise UnsupportedFormatError("this kind of frame can be repacked only without settings")
    try:
        preferences = _preferences.stored(contents.description)
    except UnsupportedFormatError:
        preferences = Preferences(Settings(), fill=_preferences.stored_fill(contents.description))
    settings = preferences.settings._asdict()
    if given.get("codec") == "auto":  # It does its best only if it may choose these too.
        settings |= {"filters": None, "split": None}
    return preferences._replace(settings=_preferences.check(settings | given))


def _with_other_layers(new: Description, old: Description) -> Description:
    kept = {n: v for n, v in old.meta.items() if n not in new.meta and n != _preferences.LAYER}
    if len(new.meta) + len(kept) > _format.MAX_LAYERS:
        raise ValueError("the frame has no room for a metalayer with these settings")
    return new._replace(meta={**new.meta, **kept})


def _repack_array(
    options: argparse.Namespace,
    target: IO[bytes],
    array: Array,
    contents: Contents,
    preferences: Preferences,
) -> None:
    old, settings = _layout.layout_of(contents), preferences.settings
    chunk_shape, block_shape = options.chunks, options.blocks
    if not chunk_shape and 0 not in old.chunks + old.blocks:
        chunk_shape = old.chunks
        block_shape = block_shape or (None if "blocksize" in options else old.blocks)
    layout = _layout.choose(old.shape, old.dtype, settings, chunk_shape, block_shape)
    description = _layout.describe(
        layout, settings, dict(contents.description.attrs), preferences.fill
    )
    description = _with_other_layers(description, contents.description)
    source = OneCommit(array) if old.shape else array[...]
    _convert.write_array(options, target, description, source, layout, settings)


def _repack_chunks(
    options: argparse.Namespace, target: IO[bytes], contents: Contents, preferences: Preferences
) -> None:
    """The chunks are the frame's items, so each keeps its content."""
    _convert.refuse_shapes(options)
    old = contents.description
    nthreads = _settings.thread_count(preferences.settings.nthreads)
    settings = preferences.settings._replace(nthreads=None)
    typesize = settings.typesize or old.header.typesize
    specials = chunks.ZEROS_ONLY if contents.chunksize else chunks.NO_SPECIALS
    engine = _settings.for_engine(settings, typesize, specials)

    def recompressed() -> Iterator[bytes]:
        for number in range(contents.count):
            yield chunks.compress(engine, _bytes.read_chunk(contents, number, nthreads), nthreads)

    header = _preferences.header_for(settings, typesize)._replace(
        chunksize=contents.chunksize or -1
    )
    layer = _preferences.layer_for(preferences._replace(settings=settings))
    description = _with_other_layers(Description(header, layer, old.attrs), old)
    batches = _writing.batches_of(recompressed())
    _convert.write_frame(options, target, description, batches, contents.nbytes)
