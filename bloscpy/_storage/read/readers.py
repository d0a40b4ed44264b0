"""What an open handle reads from."""

import errno
import os
from collections.abc import Callable
from typing import TypeVar, TypeVarTuple

from bloscpy import _arguments, _native
from bloscpy._arguments import Data
from bloscpy._native import Bytes
from bloscpy._storage.format import SPARSE_INDEX_FILE, add_context
from bloscpy._storage.io import (
    PATH_TYPES,
    DirectorySource,
    Location,
    MemorySource,
    Options,
    UrlSource,
    as_path,
    file_object_source,
    is_url,
    open_file,
)
from bloscpy._storage.read.commits import Commit, changing_error, read_commit
from bloscpy._storage.read.state import FrameState
from bloscpy.errors import BloscError, CorruptDataError

_Result = TypeVar("_Result")
_Arguments = TypeVarTuple("_Arguments")
_MAX_ATTEMPTS = 8


class Access:
    name: str | None = None
    """The path or URL as given."""
    address: str | None = None
    """The same, valid in any working directory."""
    options: Options = None
    closed = False
    commit: Commit | None = None
    """What a reader has, until it is closed."""

    @property
    def state(self) -> FrameState:
        """For what the header says; chunks must be reached through `read`."""
        raise NotImplementedError

    def read(
        self, function: Callable[[FrameState, *_Arguments], _Result], *arguments: *_Arguments
    ) -> _Result:
        """Run a function over contents that hold still."""
        raise NotImplementedError

    def refresh(self) -> None:
        pass

    def close(self) -> None:
        raise NotImplementedError

    @property
    def is_usable(self) -> bool:
        return not self.closed

    @property
    def label(self) -> str:
        return "the frame" if self.name is None else repr(self.name)

    def check_open(self) -> None:
        if self.closed:
            raise ValueError(f"{self.label} is closed")

    def name_in(self, error: BaseException) -> None:
        """Have the error say which file it is about."""
        if self.name is None:
            return
        if isinstance(error, OSError):
            if error.errno and error.filename is None:
                error.filename = self.name
        elif isinstance(error, BloscError):
            add_context(error, repr(self.name))


class Reader(Access):
    """Read-only. A read that overlaps a writer's commit is repeated on the new one."""

    def __init__(self, load: Callable[[], Commit], name: str | None = None) -> None:
        self._load = load
        self.name = self.address = name
        self.refresh()

    @property
    def state(self) -> Commit:
        commit = self.commit
        self.check_open()
        assert commit is not None
        return commit

    def read(
        self, function: Callable[[FrameState, *_Arguments], _Result], *arguments: *_Arguments
    ) -> _Result:
        commit = self.state
        try:
            for _ in range(_MAX_ATTEMPTS):
                try:
                    result = function(commit, *arguments)
                except (BloscError, IndexError):
                    if commit.is_current():
                        raise
                else:
                    if commit.is_current():
                        return result
                commit = self._adopt(read_commit(commit.source))
            raise changing_error()
        except (BloscError, OSError) as error:
            self.name_in(error)
            raise

    def refresh(self) -> None:
        self.check_open()
        try:
            self._adopt(self._load())
        except (BloscError, OSError) as error:
            self.name_in(error)
            raise

    def _adopt(self, commit: Commit) -> Commit:
        if not self.closed:
            self.commit = commit
        return commit

    def close(self) -> None:
        self.closed = True
        self.commit = None
        self._load = _load_nothing


def _load_nothing() -> Commit:
    raise ValueError("the frame is closed")


def _load_local(path: str) -> Commit:
    try:
        return read_commit(open_file(path))
    except IsADirectoryError:
        return read_commit(DirectorySource(path))
    except OSError as error:
        if error.errno == errno.ESPIPE:
            error.strerror = "a pipe cannot be read by position; pass an open file object instead"
        raise


def as_bytes(buffer: Data) -> Bytes:
    if isinstance(buffer, str | os.PathLike):
        raise TypeError("expected a frame's bytes; use load or open for a path")
    return _native.as_view(_arguments.stored_input("buffer", buffer))


def read_buffer(data: Bytes) -> Reader:
    source = MemorySource(data)
    return Reader(lambda: read_commit(source))


def open_reader(location: Location, options: Options = None) -> Reader:
    if not isinstance(location, PATH_TYPES):
        source = file_object_source(location)
        name = getattr(location, "name", None)
        reader = Reader(lambda: read_commit(source), name if isinstance(name, str) else None)
        reader.address = None
        return reader
    path = as_path(location)
    if is_url(path):
        reader = Reader(lambda: load_url(path, options), path)
        reader.options = options
        return reader
    if options:
        raise ValueError("storage_options apply to URLs only")
    address = path if path.startswith("/") or not path else os.path.join(os.getcwd(), path)
    reader = Reader(lambda: _load_local(address), path)
    reader.address = address
    return reader


def load_url(url: str, options: Options) -> Commit:
    """A URL that gives no frame may be a sparse frame's directory."""
    source = UrlSource(url, options)
    try:
        start = bytes(source.read(0, source.first_read))
        return Commit(source, start)
    except (FileNotFoundError, IsADirectoryError) as error:
        failure: Exception = error
    except CorruptDataError as error:
        if "HTML" not in str(error):  # A server may answer with a listing.
            raise
        failure = error
    try:
        return read_commit(UrlSource(url, options, SPARSE_INDEX_FILE))
    except (OSError, CorruptDataError):
        raise failure from None
