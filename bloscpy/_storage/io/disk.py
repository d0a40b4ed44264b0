"""Durable writes and atomic replacement."""

import errno
import os
import stat
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from typing import IO

from bloscpy import _system
from bloscpy._native import Bytes
from bloscpy._storage.io.paths import absolute, resolved
from bloscpy._system import File, Handover


def write_at(file: File, data: Bytes, position: int) -> None:
    rest = memoryview(data)
    while rest:
        written = file.write_some(rest, position)
        rest = rest[written:]
        position += written


def check_not_replaced(file: File, path: str, may_move: bool = False) -> None:
    """Nobody would find what is written to a file that has lost its name."""
    if file.is_at(path):
        return
    if not (may_move and os.fstat(file.descriptor).st_nlink and not os.path.lexists(path)):
        raise OSError(errno.ESTALE, "the file was replaced or removed while open for writing")


def length_of(path: str) -> int:
    """0 if there is no such file."""
    with suppress(OSError):
        return os.stat(path).st_size
    return 0


@contextmanager
def duplicate(file: IO[bytes]) -> Iterator[File]:
    file.flush()
    copy = File(os.dup(file.fileno()))
    try:
        yield copy
    finally:
        copy.unpin()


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


def _publish_new(temporary: str, path: str) -> None:
    try:
        _system.rename_to_new(temporary, path)
    except OSError:
        if os.path.lexists(path):
            raise exists_error(path) from None
        raise


def _keep_writers_out(path: str, cleanup: ExitStack) -> None:
    # Shared, so that two replacements may race: either leaves a whole file.
    with suppress(FileNotFoundError, PermissionError):
        cleanup.callback(File.open_locked(path, is_shared=True).release)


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
            descriptor = _system.open_descriptor(temporary, flags, 0o600 if old else 0o666)
            with open(descriptor, "wb", 1 << 13) as file:
                if old:
                    _system.set_owner(descriptor, old)
                    _system.set_permissions(descriptor, stat.S_IMODE(old.st_mode))
                yield file
                file.flush()
                _system.sync(descriptor)
            if overwrite and not is_locked:  # A writer may have put a file there meanwhile.
                _keep_writers_out(target, cleanup)
            (_system.replace if overwrite else _publish_new)(temporary, target)
        except BaseException as error:
            with suppress(OSError):
                _system.remove(temporary)
            other_names = None, temporary, target
            if isinstance(error, OSError) and error.errno and error.filename in other_names:
                error.filename = path
            raise
        _system.sync_name(target)


def replace_and_keep(
    path: str, write: Callable[[IO[bytes]], None], overwrite: bool = True, old: File | None = None
) -> File:
    """As `replacing`, and the new file is open and locked. `old` is the caller's own file there."""
    if not overwrite and os.path.lexists(path):
        raise exists_error(path)
    handover = Handover(path, old)
    try:
        with replacing(path, overwrite, handover.is_locked) as file:
            write(file)
            file.flush()
            if old:
                check_not_replaced(old, path)
            handover.before_rename(file.fileno())
        return handover.after_rename()
    except BaseException:
        handover.abandon()
        raise
