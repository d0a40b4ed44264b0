"""Durable writes and atomic replacement."""

import errno
import fcntl
import os
import stat
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from typing import IO

from bloscpy._native import Bytes
from bloscpy._storage.io.locks import open_locked, unlock
from bloscpy._storage.io.paths import absolute, resolved
from bloscpy._storage.io.sources import FileSource, open_file

_NOT_SUPPORTED = {errno.EINVAL, errno.ENOTSUP, errno.EOPNOTSUPP, errno.ENOSYS, errno.ENOTTY}


def write_at(file: FileSource, data: Bytes, position: int) -> None:
    rest = memoryview(data)
    while rest:
        written = os.pwrite(file.descriptor, rest, position)
        rest = rest[written:]
        position += written


def cut_to(file: FileSource, length: int) -> None:
    if file.length() > length:
        os.ftruncate(file.descriptor, length)


def free_nbytes(file: FileSource) -> int:
    """On the disk that holds the file."""
    disk = os.fstatvfs(file.descriptor)
    return disk.f_bavail * disk.f_frsize


def length_of(path: str) -> int:
    """0 if there is no such file."""
    with suppress(OSError):
        return os.stat(path).st_size
    return 0


def sync(descriptor: int) -> None:
    if full_sync := getattr(fcntl, "F_FULLFSYNC", None):  # On macOS, fsync stops at the drive.
        try:
            fcntl.fcntl(descriptor, full_sync)
            return
        except OSError as error:
            if error.errno not in _NOT_SUPPORTED:
                raise
    os.fsync(descriptor)


def sync_directory(path: str) -> None:
    try:
        directory = open_file(path)
    except PermissionError:  # A directory may take new files without being readable.
        return
    try:
        sync(directory.descriptor)
    except OSError as error:
        if error.errno not in _NOT_SUPPORTED:
            raise


def duplicate(file: IO[bytes]) -> FileSource:
    file.flush()
    return FileSource(os.dup(file.fileno()))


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


def _keep_writers_out(path: str, cleanup: ExitStack) -> None:
    # Shared, so that two replacements may race: either leaves a whole file.
    with suppress(FileNotFoundError, PermissionError):
        cleanup.callback(unlock, open_locked(path, is_shared=True))


@contextmanager
def replacing(path: str, overwrite: bool = True, is_locked: bool = False) -> Iterator[IO[bytes]]:
    """A new file that takes the path's place, durably, if the block ends without an exception.

    Links are followed, and permissions are kept. A file that is open for writing is refused,
    unless the caller is that writer and says that it `is_locked`.
    """
    if not overwrite and os.path.lexists(path):
        raise exists_error(path)
    if not os.path.basename(path):
        raise IsADirectoryError(errno.EISDIR, "the path names no file", path)
    target = resolved(path) if os.path.islink(path) else absolute(path)
    directory, name = os.path.split(target)
    temporary = os.path.join(directory, f".{name[:40]}.{os.urandom(6).hex()}.tmp")
    old = _status_of_replaced(path)
    with ExitStack() as cleanup:
        if old and not is_locked:
            _keep_writers_out(path, cleanup)
        try:
            flags = os.O_RDWR | os.O_CREAT | os.O_EXCL
            with open(os.open(temporary, flags, 0o600 if old else 0o666), "wb", 1 << 13) as file:
                if old:
                    _inherit(file.fileno(), old)
                yield file
                file.flush()
                sync(file.fileno())
            if overwrite and not is_locked:  # A writer may have put a file there meanwhile.
                _keep_writers_out(target, cleanup)
            (os.replace if overwrite else _publish_new)(temporary, target)
        except BaseException as error:
            with suppress(OSError):
                os.unlink(temporary)
            other_names = None, temporary, target
            if isinstance(error, OSError) and error.errno and error.filename in other_names:
                error.filename = path
            raise
        sync_directory(directory)
