"""Read-only access, which follows the commits of a writer."""

import errno
from collections.abc import Callable
from functools import partial
from typing import TypeVar, TypeVarTuple

from bloscpy import _arguments, _native
from bloscpy._arguments import Data
from bloscpy._native import Bytes
from bloscpy._storage.format import MAGIC, Metadata, non_frame_error
from bloscpy._storage.io import (
    DirectorySource,
    FileSource,
    Location,
    MemorySource,
    Options,
    Url,
    absolute,
    file_object_source,
    is_gone,
    label_of,
    parse_location,
    url_source,
)
from bloscpy._storage.read.access import Access
from bloscpy._storage.read.commits import Commit, changing_error, read_commit
from bloscpy._storage.read.state import FrameState
from bloscpy._system import OPEN_FILES_ARE_PINNED, OpenFiles
from bloscpy.errors import BloscError

_Result = TypeVar("_Result")
_Arguments = TypeVarTuple("_Arguments")
_MAX_ATTEMPTS = 8


class Reader(Access):
    """A read that overlaps a writer's commit is repeated on the new one."""

    def __init__(
        self, load: Callable[[], Commit], name: str | None = None, address: str | Url | None = None
    ) -> None:
        self.name, self.address = name, address
        self._load: Callable[[], Commit] | None = load
        self._commit: Commit | None = None
        self._check: Callable[[FrameState], None] | None = None
        self.refresh()

    @property
    def metadata(self) -> Metadata:
        return self._metadata

    @property
    def commit(self) -> Commit:
        commit = self._commit
        if commit is None:
            raise self.closed_error()
        return commit

    def peek(self, function: Callable[[FrameState], _Result]) -> _Result:
        return function(self.commit)

    def read(
        self, function: Callable[[FrameState, *_Arguments], _Result], *arguments: *_Arguments
    ) -> _Result:
        commit = self._commit or self.commit
        attempts = 1
        try:
            while True:
                try:
                    result = function(commit, *arguments)
                except Exception:  # Bytes or a shape of another commit can cause any error.
                    if commit.is_current():
                        raise
                else:
                    if commit.is_current():
                        return result
                if attempts == _MAX_ATTEMPTS:
                    raise changing_error()
                attempts += 1
                commit = self._adopt(self._successor(commit))
        except (BloscError, OSError) as error:
            self.name_in(error)
            raise

    def _successor(self, commit: Commit) -> Commit:
        """From the same file, unless its writer has gone on in a new one."""
        try:
            successor = read_commit(commit.source)
            if not successor.is_superseded:
                return successor
        except OSError as error:
            if not is_gone(error):
                raise
        return self._load_afresh()

    def _load_afresh(self) -> Commit:
        load = self._load
        if load is None:
            raise self.closed_error()
        return load()

    def require(self, check: Callable[[FrameState], None]) -> None:
        self.peek(check)
        self._check = check

    def refresh(self) -> None:
        try:
            self._adopt(self._load_afresh())
        except (BloscError, OSError) as error:
            self.name_in(error)
            raise

    def _adopt(self, commit: Commit) -> Commit:
        if self._check:
            self._check(commit)
        self._commit, self._metadata = commit, commit.metadata
        if self.closed:  # Another thread has just closed it.
            self._commit = None
        return commit

    def close(self) -> None:
        self.closed = True
        self._commit = self._load = None


class _UnpinningReader(Reader):
    """Its files are closed as soon as it is, or else when the reads then under way have ended."""

    def __init__(self, name: str, address: str) -> None:
        self._files = OpenFiles()
        self._calls: list[None] = []  # A list counts without a lock, which a signal could deadlock.
        try:
            super().__init__(partial(_load_local, address, self._files), name, address)
        except BaseException:
            self.close()
            raise

    def _counted(self, call: Callable[[*_Arguments], _Result], *arguments: *_Arguments) -> _Result:
        self._calls.append(None)
        try:
            return call(*arguments)
        finally:
            self._calls.pop()
            if self._load is None and not self._calls:
                self._files.unpin()

    def peek(self, function: Callable[[FrameState], _Result]) -> _Result:
        return self._counted(super().peek, function)

    def read(
        self, function: Callable[[FrameState, *_Arguments], _Result], *arguments: *_Arguments
    ) -> _Result:
        return self._counted(super().read, function, *arguments)

    def refresh(self) -> None:
        self._counted(super().refresh)

    def close(self) -> None:
        self._counted(super().close)


def _load_local(path: str, files: OpenFiles) -> Commit:
    try:
        while True:
            source = FileSource(files.open(path))
            commit = read_commit(source)
            # Another hard link to a superseded file stays as it was.
            if not commit.is_superseded or source.file.is_at(path):
                return commit
    except IsADirectoryError:
        return read_commit(DirectorySource(path, files))
    except OSError as error:
        if error.errno == errno.ESPIPE:
            error.strerror = "a pipe cannot be read by position; pass an open file object instead"
        raise


def _load_url(url: Url) -> Commit:
    """Servers answer for a directory with any error or a listing, so the index is just tried."""
    source = url_source(url)
    try:
        start = bytes(source.read(0, source.first_read))
    except OSError as error:
        failure: Exception = error
    else:
        if start.startswith(MAGIC):
            return read_commit(source, start)
        failure = non_frame_error(start)
    try:
        index = source.index_file()
        start = bytes(index.read(0, index.first_read))
    except OSError:
        raise failure from None
    if not start.startswith(MAGIC):
        raise failure
    return read_commit(index, start)


def as_bytes(buffer: Data) -> Bytes:
    if isinstance(buffer, str) or hasattr(buffer, "__fspath__"):
        raise TypeError("expected a frame's bytes; use load or open for a path")
    return _native.as_view(_arguments.stored_input("buffer", buffer))


def read_buffer(data: Bytes) -> Reader:
    return Reader(partial(read_commit, MemorySource(data)))


def open_reader(location: Location | Url, options: Options = None) -> Reader:
    place = location if isinstance(location, Url) else parse_location(location, options)
    if isinstance(place, Url):
        return Reader(partial(_load_url, place), place.label, place)
    if place is not None:
        address = absolute(place)
        if OPEN_FILES_ARE_PINNED:
            return _UnpinningReader(place, address)
        return Reader(partial(_load_local, address, OpenFiles()), place, address)
    name = getattr(location, "name", None)
    load = partial(read_commit, file_object_source(location))
    return Reader(load, label_of(name) if isinstance(name, str) else None)
