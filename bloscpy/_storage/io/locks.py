"""One writer at a time, where the filesystem can tell."""

import errno
import fcntl
import os
from contextlib import suppress

from bloscpy._storage.io.sources import FileSource, open_file
from bloscpy.errors import BloscError

_HELD_BY_ANOTHER = (errno.EWOULDBLOCK, errno.EACCES)


class LockedError(BloscError, BlockingIOError):
    """Someone else has the file open for writing."""


def lock(source: FileSource, path: str, is_shared: bool = False) -> None:
    """Cluster and network filesystems refuse locks with many different errors. None stops us."""
    try:
        fcntl.flock(
            source.descriptor, (fcntl.LOCK_SH if is_shared else fcntl.LOCK_EX) | fcntl.LOCK_NB
        )
    except OSError as error:
        if error.errno in _HELD_BY_ANOTHER:
            message = "the file is locked: another handle has it open for writing"
            raise LockedError(errno.EAGAIN, message, path) from None


def unlock(source: FileSource) -> None:
    """Closing alone would leave the lock with any child that was forked meanwhile."""
    with suppress(OSError):
        fcntl.flock(source.descriptor, fcntl.LOCK_UN)


def open_locked(path: str, is_shared: bool = False) -> FileSource:
    """A file or a directory. With an exclusive lock, a file is open for writing."""
    flags = os.O_RDONLY if is_shared or os.path.isdir(path) else os.O_RDWR
    while True:
        source = open_file(path, flags)
        lock(source, path, is_shared)
        # The writer that held the lock may have put another file in this one's place.
        if source.is_at(path):
            return source


def check_not_replaced(source: FileSource, path: str, may_move: bool = False) -> None:
    """Nobody would find what is written to a file that has lost its name."""
    if source.is_at(path):
        return
    if not (may_move and os.fstat(source.descriptor).st_nlink and not os.path.lexists(path)):
        raise OSError(errno.ESTALE, "the file was replaced or removed while open for writing")
