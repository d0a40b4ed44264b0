"""All that differs between POSIX systems and Windows.

On Windows, an open file cannot be removed, renamed or replaced, a directory cannot be opened, and a
lock stops readers too. So files are closed as early as can be, and a writer locks a separate file.
"""

import errno
import os
import re
import signal
import stat
import sys
import time
import weakref
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import IO, Self, TypeVar

from bloscpy import _native
from bloscpy.errors import BloscError

_Result = TypeVar("_Result")

LOCK_FILE = ".bloscpy.lock"
"""In a sparse frame's directory, while a writer on Windows has it."""

_SIGPIPE = 13
BROKEN_PIPE_EXIT_CODE = 128 + _SIGPIPE

_CLOCK_TICK_NS = 2_000_000_000
"""The coarsest time stamps in use, those of FAT."""

_NOT_SUPPORTED = {errno.EINVAL, errno.ENOTSUP, errno.EOPNOTSUPP, errno.ENOSYS, errno.ENOTTY}


class LockedError(BloscError, BlockingIOError):
    """Someone else has the file open for writing."""


def _locked_error(path: str) -> LockedError:
    message = "the file is locked: another handle has it open for writing"
    return LockedError(errno.EAGAIN, message, path)


def usable_cores() -> int:
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return cores or 1


if sys.platform != "win32":
    import fcntl

    OPEN_FILES_ARE_PINNED = False
    """Whether a file keeps its name for as long as anyone has it open."""
    ZSTD_LIBRARY = "libzstd.1.dylib" if sys.platform == "darwin" else "libzstd.so.1"
    STOP_SIGNALS = signal.SIGTERM, signal.SIGHUP

    read_at = read_borrowed = os.pread
    """By a `File`'s handle, and by the descriptor of someone else's file object."""
    open_descriptor = os.open

    class File:
        """Closes its descriptor when nothing refers to it, so no thread reads a reused one."""

        def __init__(self, descriptor: int) -> None:
            self.descriptor = self.handle = descriptor

        def __del__(self, close: Callable[[int], None] = os.close) -> None:
            close(self.descriptor)

        @classmethod
        def open(cls, path: str, flags: int = os.O_RDONLY, mode: int = 0o666) -> Self:
            # Without O_NONBLOCK, opening a named pipe would wait for its writer.
            return cls(os.open(path, flags | os.O_NONBLOCK, mode))

        @classmethod
        def open_locked(cls, path: str, is_shared: bool = False) -> Self:
            """A file or a directory. With an exclusive lock, a file is open for writing."""
            flags = os.O_RDONLY if is_shared or os.path.isdir(path) else os.O_RDWR
            while True:
                file = cls.open(path, flags)
                file.lock(path, is_shared)
                # The writer that held the lock may have put another file in this one's place.
                if file.is_at(path):
                    return file

        def lock(self, path: str, is_shared: bool = False) -> None:
            """Cluster and network filesystems refuse locks with many errors. None stops us."""
            kind = fcntl.LOCK_SH if is_shared else fcntl.LOCK_EX
            try:
                fcntl.flock(self.descriptor, kind | fcntl.LOCK_NB)
            except OSError as error:
                if error.errno in (errno.EWOULDBLOCK, errno.EACCES):
                    raise _locked_error(path) from None

        def release(self) -> None:
            """Closing alone would leave the lock with any child that was forked meanwhile."""
            with suppress(OSError):
                fcntl.flock(self.descriptor, fcntl.LOCK_UN)

        def unpin(self) -> None:
            """Let others remove or replace the file. Nobody may use this object afterwards."""

        def is_at(self, path: str) -> bool:
            try:
                return os.path.samestat(os.fstat(self.descriptor), os.stat(path))
            except FileNotFoundError:
                return False

        def write_some(self, data: memoryview, position: int) -> int:
            return os.pwrite(self.descriptor, data, position)

        def truncate(self, length: int) -> None:
            os.ftruncate(self.descriptor, length)

        def free_nbytes(self, path: str) -> int:
            """On the disk that holds the file."""
            disk = os.fstatvfs(self.descriptor)
            return disk.f_bavail * disk.f_frsize

        def last_change(self) -> object:
            """A value that any change of the bytes alters. None if there is no such value."""
            status = os.fstat(self.descriptor)
            if time.time_ns() - status.st_ctime_ns < _CLOCK_TICK_NS:
                return None  # Another change could still get the same time stamp.
            times = status.st_mtime_ns, status.st_ctime_ns
            return (status.st_dev, status.st_ino), status.st_size, *times

    class Handover:
        """Gives a writer the file that is about to take a path's place, with no other in between.

        `old` is the file there, if this writer has it.
        """

        def __init__(self, path: str, old: File | None) -> None:
            self._path = path
            self.is_locked = old is not None

        def before_rename(self, descriptor: int) -> None:
            self._new = File(os.dup(descriptor))
            self._new.lock(self._path)

        def after_rename(self) -> File:
            return self._new

        def abandon(self) -> None:
            pass

    def after_fork(action: Callable[[], None]) -> None:
        """Have every child of this process call `action` first."""
        os.register_at_fork(after_in_child=action)

    def sync(descriptor: int) -> None:
        if full_sync := getattr(fcntl, "F_FULLFSYNC", None):  # On macOS, fsync stops at the drive.
            try:
                fcntl.fcntl(descriptor, full_sync)
                return
            except OSError as error:
                if error.errno not in _NOT_SUPPORTED:
                    raise
        os.fsync(descriptor)

    def sync_file(path: str) -> None:
        file = File.open(path)
        sync(file.descriptor)

    def sync_directory(path: str) -> None:
        try:
            directory = File.open(path)
        except PermissionError:  # A directory may take new files without being readable.
            return
        try:
            sync(directory.descriptor)
        except OSError as error:
            if error.errno not in _NOT_SUPPORTED:
                raise

    def sync_name(path: str) -> None:
        """Make it durable that the file has this name."""
        sync_directory(os.path.dirname(path))

    def replace(source: str, target: str) -> None:
        os.replace(source, target)

    def give_way_to_commit(directory: str) -> None:
        """Call this before opening a sparse frame's index."""

    def rename_to_new(source: str, target: str) -> None:
        """Unlike a rename, a link fails if someone has made the file meanwhile."""
        try:
            os.link(source, target)
        except OSError as error:
            if os.path.lexists(target) or error.errno not in (*_NOT_SUPPORTED, errno.EPERM):
                raise
            os.replace(source, target)
        else:
            os.unlink(source)

    def remove(path: str) -> None:
        os.unlink(path)

    def set_permissions(descriptor: int, mode: int) -> None:
        with suppress(OSError):  # Some filesystems have none.
            os.fchmod(descriptor, mode)

    def set_owner(descriptor: int, like: os.stat_result) -> None:
        """As far as this process may."""
        if (like.st_uid, like.st_gid) != (os.geteuid(), os.getegid()):
            for owner in (like.st_uid, -1):
                with suppress(OSError):
                    os.fchown(descriptor, owner, like.st_gid)
                    break

    def is_drive(scheme: str) -> bool:
        return False

    def path_in_file_url(rest: str) -> str:
        """`rest` follows "file://"."""
        return rest

    def absolute(path: str) -> str:
        """It keeps each "..", whose meaning depends on links."""
        return path if os.path.isabs(path) else os.path.join(os.getcwd(), path)

    def is_broken_pipe(error: BaseException, output: IO[str]) -> bool:
        return isinstance(error, BrokenPipeError)

else:
    import msvcrt

    OPEN_FILES_ARE_PINNED = True
    ZSTD_LIBRARY = "zstd.dll"
    STOP_SIGNALS = signal.SIGTERM, signal.SIGBREAK

    # Readers of a sparse frame's index, virus scanners and indexers all hold files for a moment.
    _SECONDS_FOR_RENAME = 2.0
    _SECONDS_FOR_OTHERS = 0.25
    _FIRST_PAUSE, _LONGEST_PAUSE = 0.0005, 0.02
    _WAIT_FILE = ".bloscpy.wait"

    # Locks are only exclusive. So a writer takes this whole range, and one who would share it takes
    # one byte at random. It begins beyond what a program that copies the empty file would read.
    _LOCKS_START = 1 << 30
    _LOCKS_LENGTH = 1 << 24
    _SHOWN_NAME_LENGTH = 40

    read_at = _native.read_at

    def read_borrowed(descriptor: int, length: int, position: int, /) -> bytes:
        """The caller keeps other threads out. The file's position stays."""
        before = os.lseek(descriptor, 0, os.SEEK_CUR)
        try:
            os.lseek(descriptor, position, os.SEEK_SET)
            return os.read(descriptor, length)
        finally:
            os.lseek(descriptor, before, os.SEEK_SET)

    def _patiently(action: Callable[[], _Result], seconds: float) -> _Result:
        """A file that is in use gives the same error as one that is forbidden."""
        deadline, pause = time.monotonic() + seconds, _FIRST_PAUSE
        while time.monotonic() < deadline:
            with suppress(PermissionError):
                return action()
            time.sleep(pause)
            pause = min(2 * pause, _LONGEST_PAUSE)
        return action()

    def open_descriptor(path: str, flags: int, mode: int = 0o666) -> int:
        def attempt() -> int:
            try:
                return os.open(path, flags | os.O_BINARY, mode)
            except PermissionError:
                if os.path.isdir(path):
                    raise IsADirectoryError(errno.EISDIR, os.strerror(errno.EISDIR), path) from None
                raise

        return _patiently(attempt, _SECONDS_FOR_OTHERS)

    def _lock_file_of(path: str) -> str:
        if os.path.isdir(path):
            return os.path.join(os.path.realpath(path), LOCK_FILE)
        directory, name = os.path.split(os.path.realpath(path))
        digest = zlib.crc32(os.fsencode(os.path.normcase(name)))
        return os.path.join(directory, f".{name[:_SHOWN_NAME_LENGTH]}.{digest:08x}.lock")

    class _Lock:
        """On an empty file of its own, which stays locked while the frame's file is replaced.

        The system ends the lock with its process. The next holder then removes the file.
        """

        _file: "File | None" = None
        _is_held = False

        def __init__(self, path: str, is_shared: bool = False) -> None:
            self._path = _lock_file_of(path)
            byte = int.from_bytes(os.urandom(4), "little") % _LOCKS_LENGTH
            self._range = (byte, 1) if is_shared else (0, _LOCKS_LENGTH)
            try:
                self._file = File.open(self._path, os.O_RDWR | os.O_CREAT)
                self._set(self._file, msvcrt.LK_NBLCK)
                self._is_held = True
            except OSError as error:  # As on POSIX, writing goes on where there are no locks.
                if self._file and error.errno == errno.EACCES:
                    self.release()
                    raise _locked_error(path) from None

        def _set(self, file: "File", mode: int) -> None:
            start, length = self._range
            os.lseek(file.descriptor, _LOCKS_START + start, os.SEEK_SET)
            msvcrt.locking(file.descriptor, mode, length)

        def release(self) -> None:
            file, self._file = self._file, None
            if file:
                with suppress(OSError):
                    if self._is_held:  # Closing ends it too, but not always at once.
                        self._set(file, msvcrt.LK_UNLCK)
                file.unpin()
                with suppress(OSError):  # This fails if the next holder has opened it.
                    os.unlink(self._path)

        def __del__(self) -> None:
            if self._file:
                self.release()

    class File:
        """One that stands for a directory or a shared lock has no descriptor."""

        lock: _Lock | None = None

        def __init__(self, descriptor: int = -1) -> None:
            self._unclosed = [descriptor] if descriptor >= 0 else []
            self.descriptor = descriptor
            self.handle = msvcrt.get_osfhandle(descriptor) if descriptor >= 0 else -1

        def unpin(self, close: Callable[[int], None] = os.close) -> None:
            self.descriptor = self.handle = -1
            try:
                descriptor = self._unclosed.pop()  # Only one of several threads gets it.
            except IndexError:
                return
            close(descriptor)

        __del__ = unpin

        @classmethod
        def open(cls, path: str, flags: int = os.O_RDONLY, mode: int = 0o666) -> Self:
            file = cls(open_descriptor(path, flags, mode))
            try:
                if stat.S_ISFIFO(os.fstat(file.descriptor).st_mode):  # It would ignore positions.
                    raise OSError(errno.ESPIPE, os.strerror(errno.ESPIPE), path)
            except BaseException:
                file.unpin()
                raise
            return file

        @classmethod
        def open_locked(cls, path: str, is_shared: bool = False) -> Self:
            is_directory = stat.S_ISDIR(os.stat(path).st_mode)
            lock = _Lock(path, is_shared)
            try:
                file = cls() if is_shared or is_directory else cls.open(path, os.O_RDWR)
            except BaseException:
                lock.release()
                raise
            file.lock = lock
            return file

        def release(self) -> None:
            with suppress(OSError):
                self.unpin()
            if self.lock:
                self.lock.release()

        def is_at(self, path: str) -> bool:
            """Nobody can take the name of an open file, or of a directory that holds one."""
            return True

        def write_some(self, data: memoryview, position: int) -> int:
            return _native.write_at(self.handle, data, position)

        def truncate(self, length: int) -> None:
            with suppress(PermissionError):  # Someone has it mapped. A later commit will cut it.
                os.ftruncate(self.descriptor, length)

        def free_nbytes(self, path: str) -> int:
            import shutil  # It is slow to import.

            return shutil.disk_usage(os.path.dirname(path)).free

        def last_change(self) -> object:
            """The time of the last write may lag until the writer closes the file."""
            return None

    class Handover:
        """Neither file may be open at the rename, so only the lock carries on."""

        is_locked = True

        def __init__(self, path: str, old: File | None) -> None:
            self._path, self._old = path, old
            self._lock = old.lock if old else _Lock(path)

        def before_rename(self, descriptor: int) -> None:
            if self._old:
                self._old.unpin()

        def after_rename(self) -> File:
            new = File.open(self._path, os.O_RDWR)
            new.lock = self._lock
            return new

        def abandon(self) -> None:
            if self._lock and not self._old:
                self._lock.release()

    def after_fork(action: Callable[[], None]) -> None:
        """There are no forks."""

    def sync(descriptor: int) -> None:
        os.fsync(descriptor)

    def sync_file(path: str) -> None:
        file = File.open(path, os.O_RDWR)  # Only a file that is open for writing can be synced.
        try:
            sync(file.descriptor)
        finally:
            file.unpin()

    def sync_directory(path: str) -> None:
        """NTFS keeps names in a journal, which goes to the disk when the file is synced."""

    def sync_name(path: str) -> None:
        with suppress(PermissionError, FileNotFoundError):  # Another has replaced or removed it.
            sync_file(path)

    @contextmanager
    def _asking_readers_to_wait(directory: str) -> Iterator[None]:
        """Several busy readers of a sparse frame would never all have its index closed at once."""
        sign = os.path.join(directory, _WAIT_FILE)
        try:
            if os.path.exists(os.path.join(directory, LOCK_FILE)):
                with suppress(OSError):
                    File.open(sign, os.O_WRONLY | os.O_CREAT).unpin()
                    os.utime(sign)  # It may be one that a killed writer left.
            yield
        finally:
            with suppress(OSError):
                remove(sign)

    def give_way_to_commit(directory: str) -> None:
        sign = os.path.join(directory, _WAIT_FILE)
        with suppress(OSError):
            while abs(time.time() - os.stat(sign).st_mtime) < _SECONDS_FOR_RENAME:
                time.sleep(_LONGEST_PAUSE)

    def replace(source: str, target: str) -> None:
        with suppress(PermissionError):
            os.replace(source, target)
            return
        try:
            with _asking_readers_to_wait(os.path.dirname(target)):
                _patiently(lambda: os.replace(source, target), _SECONDS_FOR_RENAME)
        except PermissionError:
            message = (
                "the file is open in a handle or in another program, or is protected; "
                "Windows replaces it only once all have closed it"
            )
            raise PermissionError(errno.EACCES, message, target) from None

    def rename_to_new(source: str, target: str) -> None:
        _patiently(lambda: os.rename(source, target), _SECONDS_FOR_RENAME)

    def remove(path: str) -> None:
        _patiently(lambda: os.unlink(path), _SECONDS_FOR_OTHERS)

    def set_permissions(descriptor: int, mode: int) -> None:
        """A new file has those that its directory hands down."""

    def set_owner(descriptor: int, like: os.stat_result) -> None:
        pass

    def is_drive(scheme: str) -> bool:
        """As in "C://data"."""
        return len(scheme) == 1

    def path_in_file_url(rest: str) -> str:
        """The drive follows two slashes or three, and anything else after two is a server."""
        rest = re.sub(r"^localhost(?=/)", "", rest, flags=re.IGNORECASE)
        if re.match(r"/?[A-Za-z]:", rest):
            return rest.removeprefix("/")
        return rest if rest.startswith(("/", "\\", "~", ".")) or not rest else f"//{rest}"

    def absolute(path: str) -> str:
        """Each drive has a working directory of its own, and ".." takes no notice of links."""
        return os.path.abspath(path)

    def is_broken_pipe(error: BaseException, output: IO[str]) -> bool:
        """A write to a pipe that has lost its reader mostly fails with EINVAL."""
        if isinstance(error, OSError) and error.errno == errno.EINVAL and error.filename is None:
            with suppress(OSError, ValueError):
                return stat.S_ISFIFO(os.fstat(output.fileno()).st_mode)
        return isinstance(error, BrokenPipeError)


class OpenFiles:
    """Those of one handle. A traceback may refer to them long after the handle is closed."""

    def __init__(self) -> None:
        self._files: dict[int, weakref.ref[File]] = {}

    def open(self, path: str) -> File:
        file = File.open(path)
        if OPEN_FILES_ARE_PINNED:
            self._files[file.descriptor] = weakref.ref(file)
        return file

    def unpin(self) -> None:
        for reference in list(self._files.values()):
            if file := reference():
                file.unpin()
