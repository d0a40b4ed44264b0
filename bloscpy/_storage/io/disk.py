"""Durable writes, file locks and atomic replacement."""

import errno
import fcntl
import os
import stat
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from typing import IO

from bloscpy._native import Bytes
from bloscpy._storage.io.paths import Path, local_path
from bloscpy._storage.io.sources import FileSource, open_file
from bloscpy.errors import BloscError

_NOT_SUPPORTED = {errno.EINVAL, errno.ENOTSUP, errno.EOPNOTSUPP, errno.ENOSYS}


class LockedError(BloscError, BlockingIOError):
    """Someone else has the file open for writing."""


def write_at(descriptor: int, data: Bytes, position: int) -> None:
    rest = memoryview(data)
    while rest:
        written = os.pwrite(descriptor, rest, position)
        rest = rest[written:]
        position += written


def sync(descriptor: int) -> None:
    if full_sync := getattr(fcntl, "F_FULLFSYNC", None):  # On macOS, fsync stops at the drive.
        with suppress(OSError):
            fcntl.fcntl(descriptor, full_sync)
            return
    os.fsync(descriptor)


def sync_directory(path: str) -> None:
    try:
        directory = open_file(path)
        sync(directory.descriptor)
    except OSError as error:
        if error.errno not in (*_NOT_SUPPORTED, errno.EACCES):
            raise


def lock(descriptor: int, path: str, kind: int = fcntl.LOCK_EX) -> None:
    try:
        fcntl.flock(descriptor, kind | fcntl.LOCK_NB)
    except BlockingIOError:
        message = "the file is locked: another handle has it open for writing"
        raise LockedError(errno.EAGAIN, message, path) from None
    except OSError as error:
        if error.errno not in (*_NOT_SUPPORTED, errno.ENOLCK):
            raise


def unlock(source: FileSource) -> None:
    """Closing alone would leave the lock with any child that was forked meanwhile."""
    with suppress(OSError):
        fcntl.flock(source.descriptor, fcntl.LOCK_UN)


def locked_duplicate(file: IO[bytes], path: str) -> FileSource:
    source = FileSource(os.dup(file.fileno()))
    lock(source.descriptor, path)
    return source


def open_locked(path: str, flags: int, kind: int = fcntl.LOCK_EX) -> FileSource:
    while True:
        source = open_file(path, flags)
        lock(source.descriptor, path, kind)
        # The writer that held the lock may have put another file in this one's place.
        if os.path.samestat(os.fstat(source.descriptor), os.stat(path)):
            return source


def exists_error(path: str) -> FileExistsError:
    return FileExistsError(errno.EEXIST, "the file exists; overwrite=True replaces it", path)


def _status_of_replaced(path: str) -> os.stat_result | None:
    try:
        status = os.stat(path)
    except FileNotFoundError:
        return None
    if stat.S_ISDIR(status.st_mode):
        raise IsADirectoryError(errno.EISDIR, os.strerror(errno.EISDIR), path)
    if not stat.S_ISREG(status.st_mode):
        raise OSError(errno.EINVAL, "only a regular file can be replaced", path)
    if not os.access(path, os.W_OK):
        raise PermissionError(errno.EACCES, os.strerror(errno.EACCES), path)
    return status


def _inherit(descriptor: int, old: os.stat_result) -> None:
    if (old.st_uid, old.st_gid) != (os.geteuid(), os.getegid()):
        for owner in (old.st_uid, -1):
            with suppress(OSError):
                os.fchown(descriptor, owner, old.st_gid)
                break
    with suppress(OSError):  # Some filesystems have no permissions.
        os.fchmod(descriptor, stat.S_IMODE(old.st_mode))


def _publish_new(temporary: str, path: str) -> None:
    """Unlike a rename, a link fails if someone has made the file meanwhile."""
    try:
        os.link(temporary, path)
    except OSError as error:
        if os.path.lexists(path):
            raise exists_error(path) from None
        if error.errno not in (*_NOT_SUPPORTED, errno.EPERM):
            raise
        os.replace(temporary, path)
    else:
        os.unlink(temporary)


@contextmanager
def replacing(path: Path, overwrite: bool = True, is_locked: bool = False) -> Iterator[IO[bytes]]:
    """A new file that takes the path's place, durably, if the block ends without an exception.

    Links are followed, and permissions are kept. A file that is open for writing is refused,
    unless the caller is that writer and says that it `is_locked`.
    """
    given = local_path(path)
    if not overwrite and os.path.lexists(given):
        raise exists_error(given)
    if not os.path.basename(given):
        raise IsADirectoryError(errno.EISDIR, "the path names no file", given)
    target = os.path.realpath(given) if os.path.islink(given) else given
    directory, name = os.path.split(
        os.path.join(os.getcwd(), target) if target[0] != "/" else target
    )
    target = os.path.join(directory, name)
    temporary = os.path.join(directory, f".{name[:40]}.{os.urandom(6).hex()}.tmp")
    old = _status_of_replaced(given)
    with ExitStack() as cleanup:
        if old and not is_locked:
            # Shared, so that two replacements may race: either leaves a whole file.
            with suppress(FileNotFoundError, PermissionError):
                cleanup.callback(unlock, open_locked(given, os.O_RDONLY, fcntl.LOCK_SH))
        try:
            flags = os.O_RDWR | os.O_CREAT | os.O_EXCL
            with open(os.open(temporary, flags, 0o600 if old else 0o666), "wb", 1 << 13) as file:
                if old:
                    _inherit(file.fileno(), old)
                yield file
                file.flush()
                sync(file.fileno())
            (os.replace if overwrite else _publish_new)(temporary, target)
        except BaseException as error:
            with suppress(OSError):
                os.unlink(temporary)
            if isinstance(error, OSError) and error.errno and error.filename in (None, temporary):
                error.filename = given
            raise
        sync_directory(directory)
