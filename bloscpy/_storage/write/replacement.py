"""Putting a new frame in the place of an old one, in a way that its readers notice.

An open C-Blosc2 handle goes by the path, and keeps its index unless the frame's length changes.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import IO

from bloscpy._storage.format import Seal, head_and_tail
from bloscpy._storage.io import (
    FileSource,
    Url,
    absolute,
    duplicate,
    length_of,
    replacing_any,
    write_at,
)
from bloscpy._storage.read import Commit, read_commit
from bloscpy._system import File, OpenFiles
from bloscpy.errors import BloscError


def _commit_at(path: str) -> Commit | None:
    """Only its head and tail are of use, since its file may be closed."""
    files = OpenFiles()
    try:
        return read_commit(FileSource(files.open(path)))
    except (BloscError, OSError):
        return None
    finally:
        files.unpin()


def generation_after(path: str) -> int:
    """For a frame that is to be edited, and that replaces whatever the path holds."""
    old = _commit_at(path)
    return old.generation + 1 if old else 0


@contextmanager
def replacing_frame(place: str | Url, overwrite: bool = True) -> Iterator[IO[bytes]]:
    """A file to write one frame to, which takes the place only if the block ends well."""
    address = absolute(place) if isinstance(place, str) else None
    with replacing_any(place, overwrite) as file:
        yield file
        if address and file.tell() == length_of(address) and (old := _commit_at(address)):
            with duplicate(file) as written:
                _lengthen_if_mistakable(written, old)


def _lengthen_if_mistakable(file: File, old: Commit) -> None:
    new = read_commit(FileSource(file))
    if (new.head, new.index_chunk) != (old.head, old.index_chunk) and new.count:
        header = new.metadata.header
        head, tail = head_and_tail(new.metadata, new.index_chunk + b"\0", header.cbytes, Seal())
        write_at(file, tail, header.index_start)
        write_at(file, head, 0)
