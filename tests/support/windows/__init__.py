"""Windows, imitated on Linux. `pytest --windows` turns it on.

The package's modules get stand-ins for `os`, `sys`, `signal` and `ctypes`, which have only what
Windows has, and `msvcrt` in place of `fcntl`. Other libraries keep the real ones. But for everyone,
a file that any process has open or mapped cannot be removed, renamed or replaced.

Paths stay those of Linux, and permissions, consoles and NumPy's default integer are not imitated.
"""

import builtins
import ctypes
import errno
import importlib.machinery
import io
import os
import signal
import stat
import struct
import sys
import types
from contextlib import ExitStack, contextmanager

if sys.platform == "linux":
    import fcntl

_PACKAGES = ("bloscpy", "_bloscpy_zarr")
_MISSING_MODULES = {"fcntl", "grp", "posix", "pty", "pwd", "resource", "termios"}
# Only names that are known to be there, in Python 3.11. Add one after checking Python's manual.
_OS_NAMES = {
    *("O_CREAT", "O_EXCL", "O_RDONLY", "O_RDWR", "O_WRONLY", "PathLike", "SEEK_CUR", "SEEK_END"),
    *(
        "SEEK_SET",
        "W_OK",
        "access",
        "close",
        "cpu_count",
        "curdir",
        "devnull",
        "dup",
        "dup2",
        "environ",
    ),
    *("fsdecode", "fsencode", "getcwd", "getpid", "link", "listdir", "lseek", "mkdir", "pardir"),
    *("path", "replace", "rmdir", "scandir", "sep", "stat", "fstat", "stat_result", "strerror"),
    *("unlink", "urandom", "utime"),
}
_SIGNAL_NAMES = {"SIGINT", "SIGTERM", "SIG_DFL", "getsignal", "signal"}
_O_BINARY = 1 << 30
_LK_UNLCK, _LK_NBLCK = 0, 2
_MOST_AT_ONCE = 1 << 20
"""Windows moves less than 2 GiB in a call. A lower limit tries the same loops."""
_HANDLES_FROM = 1 << 9
"""A handle is not a descriptor, and the engine is given handles."""


def is_on():
    return any(hasattr(finder, "imitates_windows") for finder in sys.meta_path)


def _error(number, *names):
    return OSError(number, os.strerror(number), *names)


def _flags_of(descriptor):
    return fcntl.fcntl(descriptor, fcntl.F_GETFL) & os.O_ACCMODE


def _open(path, flags, mode=0o777):
    assert flags & _O_BINARY or path == os.devnull, "text mode would change the bytes"
    if os.path.isdir(path):
        raise _error(errno.EACCES, path)
    try:
        descriptor = os.open(path, flags & ~_O_BINARY | os.O_NONBLOCK, mode)
    except BlockingIOError:  # Someone is removing or renaming it at this moment.
        raise _error(errno.EACCES, path) from None
    if not os.fstat(descriptor).st_nlink:  # They just have.
        os.close(descriptor)
        raise _error(errno.EACCES, path)
    os.set_blocking(descriptor, True)
    return descriptor


def _read(descriptor, length):
    return os.read(descriptor, min(length, _MOST_AT_ONCE))


def _engine_calls(lib, ffi):
    """These want handles, and leave the file's position after what they have moved."""

    def moved(handle, position, count):
        assert handle < 0 or handle >= _HANDLES_FROM, "a descriptor is not a handle"
        if count > 0:
            os.lseek(handle, position + count, os.SEEK_SET)
        return count

    def read(handle, room, length, position):
        count = lib.bp_read_at(handle, room, min(length, _MOST_AT_ONCE), position)
        return moved(handle, position, count)

    def write(handle, data, length, position):
        length = min(length, _MOST_AT_ONCE)
        if not isinstance(os.pwrite, types.BuiltinFunctionType):  # A test of crashes is watching.
            return moved(handle, position, os.pwrite(handle, ffi.buffer(data)[:length], position))
        return moved(handle, position, lib.bp_write_at(handle, data, length, position))

    return types.SimpleNamespace(bp_read_at=read, bp_write_at=write)


def _fsync(descriptor):
    if _flags_of(descriptor) == os.O_RDONLY:
        raise _error(errno.EBADF)
    os.fsync(descriptor)


def _ftruncate(descriptor, length):
    with open("/proc/self/maps") as maps:
        if os.readlink(f"/proc/self/fd/{descriptor}") + "\n" in maps.read():
            raise _error(errno.EACCES)
    os.ftruncate(descriptor, length)


def _rename(source, target):
    if os.path.lexists(target):
        raise _error(errno.EEXIST, source, None, target)
    os.replace(source, target)


def _locking(descriptor, mode, nbytes):
    """Nothing here could stop the engine or python-blosc2 from reading a locked byte."""
    assert not os.fstat(descriptor).st_size, "a lock on a file with content may block its readers"
    assert 0 < nbytes < 1 << 31, "the count is a C long"
    kind = {_LK_NBLCK: fcntl.F_WRLCK, _LK_UNLCK: fcntl.F_UNLCK}[mode]
    start = os.lseek(descriptor, 0, os.SEEK_CUR)
    try:
        fcntl.fcntl(
            descriptor, fcntl.F_OFD_SETLK, struct.pack("hhqqi4x", kind, 0, start, nbytes, 0)
        )
    except BlockingIOError:
        raise _error(errno.EACCES) from None


def _library(name):
    raise FileNotFoundError(f"Could not find module {name!r}")


class _Handles:
    """Each is a copy of its descriptor, and closes with it."""

    def __init__(self):
        self._of_descriptor = {}

    def get(self, descriptor):
        if descriptor not in self._of_descriptor:
            copy = fcntl.fcntl(descriptor, fcntl.F_DUPFD_CLOEXEC, _HANDLES_FROM)
            self._of_descriptor[descriptor] = copy
        return self._of_descriptor[descriptor]

    def close(self, descriptor, close=os.close):
        if (handle := self._of_descriptor.pop(descriptor, None)) is not None:
            close(handle)
        close(descriptor)


class _StandIn(types.ModuleType):
    """What it lets through is looked up at each use, so tests can patch the real module."""

    def __init__(self, real, allowed=None, **own):
        super().__init__(real.__name__)
        vars(self).update(own, _real=real, _allowed=allowed)

    def __getattr__(self, name):
        if self._allowed is not None and name not in self._allowed:
            raise AttributeError(f"module {self.__name__!r} has no attribute {name!r} on Windows")
        return getattr(self._real, name)


def _stand_ins():
    handles, msvcrt = _Handles(), types.ModuleType("msvcrt")
    vars(msvcrt).update(
        get_osfhandle=handles.get, locking=_locking, LK_UNLCK=_LK_UNLCK, LK_NBLCK=_LK_NBLCK
    )
    calls = {"open": _open, "close": handles.close, "read": _read}
    calls |= {"fsync": _fsync, "ftruncate": _ftruncate, "rename": _rename}
    return {
        "os": _StandIn(os, _OS_NAMES, name="nt", altsep="/", O_BINARY=_O_BINARY, **calls),
        "sys": _StandIn(sys, platform="win32"),
        "signal": _StandIn(signal, _SIGNAL_NAMES, SIGBREAK=signal.SIGQUIT),
        "ctypes": _StandIn(ctypes, CDLL=_library),
        "msvcrt": msvcrt,
    }


class _Finder:
    """Gives the package's modules an `import` that hands out the stand-ins."""

    imitates_windows = True

    def __init__(self):
        self._stand_ins = _stand_ins()
        self._builtins = vars(builtins) | {"__import__": self._import}

    def _import(self, name, *arguments):
        if name in _MISSING_MODULES:
            raise ModuleNotFoundError(f"No module named {name!r}", name=name)
        return self._stand_ins.get(name) or builtins.__import__(name, *arguments)

    def find_spec(self, name, path, target=None):
        if name.partition(".")[0] not in _PACKAGES:
            return None
        if spec := importlib.machinery.PathFinder.find_spec(name, path):
            execute = spec.loader.exec_module

            def exec_module(module):
                module.__builtins__ = self._builtins
                execute(module)
                if name == "bloscpy._native.files":
                    module.lib = _engine_calls(module.lib, sys.modules["_bloscpy"].ffi)

            spec.loader.exec_module = exec_module
        return spec


@contextmanager
def _nobody_has_open(path, directory, names):
    """Linux grants a lease only on a file that is open nowhere else, and holds off new opens."""
    try:
        mode = os.stat(path, dir_fd=directory, follow_symlinks=False).st_mode
        descriptor = os.open(path, os.O_RDONLY, dir_fd=directory) if stat.S_ISREG(mode) else None
    except FileNotFoundError:
        mode, descriptor = 0, None
    with ExitStack() as stack:
        if stat.S_ISDIR(mode):
            for entry in list(os.scandir(path)):
                stack.enter_context(_nobody_has_open(entry.path, None, names))
        elif descriptor is not None:
            stack.callback(os.close, descriptor)
            fcntl.fcntl(descriptor, fcntl.F_SETSIG, signal.SIGURG)  # It is ignored by default.
            try:
                fcntl.fcntl(descriptor, fcntl.F_SETLEASE, fcntl.F_WRLCK)
            except BlockingIOError:
                raise _error(errno.EACCES, *names) from None
        yield


def _refusing_open_files(real):
    def call(*paths, **keywords):
        names = [os.fspath(path) for path in paths]
        with ExitStack() as stack:
            # Their branches for POSIX remove files that they keep open.
            if not sys._getframe(1).f_globals["__name__"].startswith(("tempfile", "multiproc")):
                shown = names if len(names) == 1 else (names[0], None, names[1])
                for name in names:
                    stack.enter_context(_nobody_has_open(name, keywords.get("dir_fd"), shown))
            return real(*paths, **keywords)

    return call


class _Pipe(io.FileIO):
    """The writing end of a pipe."""

    def seekable(self):
        return True

    def seek(self, position, whence=0):
        return 0

    def tell(self):
        return 0

    def write(self, data):
        try:
            return super().write(data)
        except BrokenPipeError:
            raise _error(errno.EINVAL) from None


def pipe_writer(descriptor):
    """Such a pipe claims that it can seek, and says EINVAL when its reader has gone."""
    return io.BufferedWriter(_Pipe(descriptor, "wb", closefd=False))


def install():
    """For this process, which must not have imported the package, and for its children."""
    if is_on():
        return
    assert not sys.modules.keys() & _PACKAGES, "the package was imported too early"
    sys.meta_path.insert(0, _Finder())
    for name in ("remove", "unlink", "rename", "replace"):
        setattr(os, name, _refusing_open_files(getattr(os, name)))
    if sys.argv[0] == "-m" and stat.S_ISFIFO(os.fstat(1).st_mode):
        sys.stdout = io.TextIOWrapper(pipe_writer(1), "cp1252", newline="\r\n")
    if "BLOSCPY_WINDOWS_PREFIX" not in os.environ:
        folders = os.path.dirname(__file__), os.environ.get("PYTHONPATH")
        os.environ["PYTHONPATH"] = os.pathsep.join(filter(None, folders))
        os.environ["BLOSCPY_WINDOWS_PREFIX"] = sys.prefix
