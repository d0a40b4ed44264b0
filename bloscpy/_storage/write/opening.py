"""From a location to the access behind a handle."""

import io
from collections.abc import Iterable
from functools import partial

from bloscpy._arguments import boolean
from bloscpy._native import Bytes
from bloscpy._storage.format import Batch, Metadata, name_file
from bloscpy._storage.io import (
    DirectorySource,
    FileSource,
    Location,
    MemorySource,
    Options,
    Path,
    absolute,
    duplicate,
    is_directory,
    local_path,
    lock,
    open_locked,
    parse_location,
    replacing,
    resolved,
    unlock,
)
from bloscpy._storage.read import Access, Reader, open_reader, read_commit
from bloscpy._storage.write.directory_target import DirectoryTarget, write_directory
from bloscpy._storage.write.drafts import Draft
from bloscpy._storage.write.editors import Editor
from bloscpy._storage.write.file_target import FileTarget
from bloscpy._storage.write.one_pass import write_frame
from bloscpy._storage.write.replacement import generation_after
from bloscpy._storage.write.targets import CommitTarget, MemoryTarget


class BufferReader(Reader):
    """A frame in memory, which gets an editor when it is first changed."""

    def __init__(self, data: Bytes) -> None:
        super().__init__(partial(read_commit, MemorySource(data)))

    def editor(self) -> Editor:
        editor = Editor(Draft(MemoryTarget(self.commit), self.commit))
        # Of several threads that come here at once, all get the first one's.
        first: Editor = vars(self).setdefault("_editor", editor)
        return first


def open_access(location: Location, mode: str, options: Options) -> Access:
    if mode == "r":
        return open_reader(location, options)
    if mode != "r+":
        raise ValueError(f"mode must be 'r' or 'r+', not {mode!r}; new files come from create")
    if options or parse_location(location) is None:
        raise ValueError("mode 'r+' needs the path of a local file or directory")
    path = local_path(location)
    return _edit(path, open_locked(path))


def _edit(path: str, locked: FileSource) -> Editor:
    address = resolved(path)
    try:
        if is_directory(address):
            commit = read_commit(DirectorySource(address))
            target: CommitTarget = DirectoryTarget(address, locked, commit)
        else:
            commit = read_commit(locked)
            target = FileTarget(address, locked, commit)
        return Editor(Draft(target, commit), path, address)
    except BaseException as error:
        unlock(locked)
        name_file(error, path)
        raise


def create_editor(
    location: Path | None,
    metadata: Metadata,
    batches: Iterable[Batch],
    sparse: bool,
    overwrite: bool,
) -> Editor:
    """Commit a new frame, and keep it open for writing."""
    sparse, overwrite = boolean("sparse", sparse), boolean("overwrite", overwrite)
    if location is None:
        if sparse:
            raise ValueError("a sparse frame is a directory, so it needs a path")
        buffer = io.BytesIO()
        write_frame(buffer, metadata, batches)
        return BufferReader(buffer.getvalue()).editor()
    path = local_path(location)
    if sparse:
        return _edit(path, write_directory(absolute(path), metadata, batches, overwrite))
    with replacing(path, overwrite) as file:
        write_frame(file, metadata, batches, generation_after(path))
        locked = duplicate(file)
        lock(locked, path)
    return _edit(path, locked)
