"""From a location to the store behind a handle."""

import io
import os
from collections.abc import Iterable

from bloscpy._arguments import boolean
from bloscpy._native import Bytes
from bloscpy._storage.format import Batch, Metadata, add_context
from bloscpy._storage.io import (
    PATH_TYPES,
    DirectorySource,
    FileSource,
    Location,
    MemorySource,
    Options,
    Path,
    local_path,
    locked_duplicate,
    open_locked,
    replacing,
    unlock,
)
from bloscpy._storage.read import Access, Reader, open_reader, read_commit
from bloscpy._storage.write import directory_target, one_pass
from bloscpy._storage.write.drafts import Draft
from bloscpy._storage.write.editors import Editor
from bloscpy._storage.write.file_target import FileTarget
from bloscpy._storage.write.targets import CommitTarget, MemoryTarget
from bloscpy.errors import BloscError


class BufferReader(Reader):
    """A frame in memory, which gets an editor when it is first changed."""

    def __init__(self, data: Bytes) -> None:
        source = MemorySource(data)
        super().__init__(lambda: read_commit(source))

    def editor(self) -> Editor:
        editor = Editor(Draft(MemoryTarget(self.state), self.state))
        first: Editor = vars(self).setdefault("_editor", editor)
        return first


def open_access(location: Location, mode: str, options: Options) -> Access:
    if mode == "r":
        return open_reader(location, options)
    if mode != "r+":
        raise ValueError(f"mode must be 'r' or 'r+', not {mode!r}; new files come from create")
    if not isinstance(location, PATH_TYPES) or options:
        raise ValueError("mode 'r+' needs the path of a local file or directory")
    path = local_path(location)
    flags = os.O_RDONLY if os.path.isdir(path) else os.O_RDWR
    return _edit(path, open_locked(path, flags))


def _edit(path: str, locked: FileSource) -> Editor:
    address = os.path.realpath(path)
    try:
        if os.path.isdir(address):
            commit = read_commit(DirectorySource(address))
            target: CommitTarget = directory_target.DirectoryTarget(address, locked, commit)
        else:
            commit = read_commit(locked)
            target = FileTarget(address, locked, commit)
        return Editor(Draft(target, commit), path, address)
    except BaseException as error:
        unlock(locked)
        if isinstance(error, BloscError):
            add_context(error, repr(path))
        raise


def create_editor(
    path: Path | None,
    metadata: Metadata,
    batches: Iterable[Batch],
    sparse: bool,
    overwrite: bool,
) -> Access:
    """Commit a new frame, and keep it open for writing."""
    sparse, overwrite = boolean("sparse", sparse), boolean("overwrite", overwrite)
    if path is None:
        if sparse:
            raise ValueError("a sparse frame is a directory, so it needs a path")
        buffer = io.BytesIO()
        one_pass.write_frame(buffer, metadata, batches)
        return BufferReader(buffer.getvalue()).editor()
    path = local_path(path)
    if sparse:
        directory = os.path.abspath(path) if path else path
        return _edit(
            path, directory_target.write_directory(directory, metadata, batches, overwrite)
        )
    with replacing(path, overwrite) as file:
        one_pass.write_frame(file, metadata, batches)
        locked = locked_duplicate(file, path)
    return _edit(path, locked)
