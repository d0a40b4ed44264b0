"""From a location to the access behind a handle."""

import io
from collections.abc import Iterable
from functools import partial
from typing import IO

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
    is_directory,
    local_path,
    parse_location,
    replace_and_keep,
    resolved,
)
from bloscpy._storage.read import Access, Reader, open_reader, read_commit
from bloscpy._storage.write.directory_target import DirectoryTarget, write_directory
from bloscpy._storage.write.drafts import Draft
from bloscpy._storage.write.editors import Editor
from bloscpy._storage.write.file_target import FileTarget
from bloscpy._storage.write.one_pass import write_frame
from bloscpy._storage.write.replacement import generation_after
from bloscpy._storage.write.targets import CommitTarget, MemoryTarget
from bloscpy._system import File, OpenFiles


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
    return _edit(path, File.open_locked(path))


def _edit(path: str, locked: File) -> Editor:
    address, files = resolved(path), OpenFiles()
    try:
        if is_directory(address):
            commit = read_commit(DirectorySource(address, files))
            target: CommitTarget = DirectoryTarget(address, locked, files, commit)
        else:
            source = FileSource(locked)
            commit = read_commit(source)
            target = FileTarget(address, source, commit)
        return Editor(Draft(target, commit), path, address)
    except BaseException as error:
        files.unpin()
        locked.release()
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

    def write(file: IO[bytes]) -> None:
        write_frame(file, metadata, batches, generation_after(path))

    return _edit(path, replace_and_keep(path, write, overwrite))
