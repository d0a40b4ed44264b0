"""From a location to the store behind a handle."""

import io
import os
from collections.abc import Iterable

from bloscpy._arguments import boolean
from bloscpy._native.nd import Bytes
from bloscpy.errors import BloscError
from bloscpy.frame import _disk, _sources, _sparse, _writing
from bloscpy.frame._contents import add_context
from bloscpy.frame._contiguous import FileMedium
from bloscpy.frame._editor import Draft, Editor
from bloscpy.frame._format import Description
from bloscpy.frame._medium import Medium, MemoryMedium
from bloscpy.frame._snapshot import read_snapshot
from bloscpy.frame._sources import DirectorySource, FileSource, MemorySource, Path
from bloscpy.frame._store import Location, Options, Reader, Store, open_reader
from bloscpy.frame._writing import Batch


class BufferStore(Reader):
    """A frame in memory, which gets an editor when it is first changed."""

    def __init__(self, data: Bytes) -> None:
        source = MemorySource(data)
        super().__init__(lambda: read_snapshot(source))

    def editor(self) -> Editor:
        editor = Editor(Draft(MemoryMedium(self.contents), self.contents))
        first: Editor = vars(self).setdefault("_editor", editor)
        return first


def open_store(location: Location, mode: str, options: Options) -> Store:
    if mode == "r":
        return open_reader(location, options)
    if mode != "r+":
        raise ValueError(f"mode must be 'r' or 'r+', not {mode!r}; new files come from create")
    if not isinstance(location, _sources.PATH_TYPES) or options:
        raise ValueError("mode 'r+' needs the path of a local file or directory")
    path = _sources.local_path(location)
    flags = os.O_RDONLY if os.path.isdir(path) else os.O_RDWR
    return _edit(path, _disk.open_locked(path, flags))


def _edit(path: str, locked: FileSource) -> Editor:
    address = os.path.realpath(path)
    try:
        if os.path.isdir(address):
            snapshot = read_snapshot(DirectorySource(address))
            medium: Medium = _sparse.DirectoryMedium(address, locked, snapshot)
        else:
            snapshot = read_snapshot(locked)
            medium = FileMedium(address, locked, snapshot)
        return Editor(Draft(medium, snapshot), path, address)
    except BaseException as error:
        _disk.unlock(locked)
        if isinstance(error, BloscError):
            add_context(error, repr(path))
        raise


def create_store(
    path: Path | None,
    description: Description,
    batches: Iterable[Batch],
    sparse: bool,
    overwrite: bool,
) -> Store:
    """Commit a new frame, and keep it open for writing."""
    sparse, overwrite = boolean("sparse", sparse), boolean("overwrite", overwrite)
    if path is None:
        if sparse:
            raise ValueError("a sparse frame is a directory, so it needs a path")
        buffer = io.BytesIO()
        _writing.write_frame(buffer, description, batches)
        return BufferStore(buffer.getvalue()).editor()
    path = _sources.local_path(path)
    if sparse:
        directory = os.path.abspath(path) if path else path
        return _edit(path, _sparse.write_directory(directory, description, batches, overwrite))
    with _disk.replacing(path, overwrite) as file:
        _writing.write_frame(file, description, batches)
        locked = _disk.locked_duplicate(file, path)
    return _edit(path, locked)
