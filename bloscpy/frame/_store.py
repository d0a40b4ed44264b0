"""What an open handle reads from."""

import errno
import os
from collections.abc import Callable, Mapping
from typing import IO, Any, TypeAlias, TypeVar, TypeVarTuple

from bloscpy import _arguments
from bloscpy._arguments import Data
from bloscpy._native import nd
from bloscpy._native.nd import Bytes
from bloscpy.errors import BloscError
from bloscpy.frame import _sources
from bloscpy.frame._contents import Contents, add_context
from bloscpy.frame._snapshot import Snapshot, changing_error, read_snapshot
from bloscpy.frame._sources import DirectorySource, MemorySource, Path

Location: TypeAlias = Path | IO[bytes]
Options: TypeAlias = Mapping[str, Any] | None

_Result = TypeVar("_Result")
_Arguments = TypeVarTuple("_Arguments")
_MAX_ATTEMPTS = 8


class Store:
    name: str | None = None
    """The path or URL as given."""
    address: str | None = None
    """The same, valid in any working directory."""
    options: Options = None
    closed = False
    snapshot: Snapshot | None = None
    """What a reader has, until it is closed."""

    @property
    def contents(self) -> Contents:
        """For what the header says; chunks must be reached through `read`."""
        raise NotImplementedError

    def read(
        self, function: Callable[[Contents, *_Arguments], _Result], *arguments: *_Arguments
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


class Reader(Store):
    """Read-only. A read that overlaps a writer's commit is repeated on the new one."""

    def __init__(self, load: Callable[[], Snapshot], name: str | None = None) -> None:
        self._load = load
        self.name = self.address = name
        self.refresh()

    @property
    def contents(self) -> Snapshot:
        snapshot = self.snapshot
        self.check_open()
        assert snapshot is not None
        return snapshot

    def read(
        self, function: Callable[[Contents, *_Arguments], _Result], *arguments: *_Arguments
    ) -> _Result:
        snapshot = self.contents
        try:
            for _ in range(_MAX_ATTEMPTS):
                try:
                    result = function(snapshot, *arguments)
                except (BloscError, IndexError):
                    if snapshot.is_current():
                        raise
                else:
                    if snapshot.is_current():
                        return result
                snapshot = self._adopt(read_snapshot(snapshot.source))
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

    def _adopt(self, snapshot: Snapshot) -> Snapshot:
        if not self.closed:
            self.snapshot = snapshot
        return snapshot

    def close(self) -> None:
        self.closed = True
        self.snapshot = None
        self._load = _load_nothing


def _load_nothing() -> Snapshot:
    raise ValueError("the frame is closed")


def _load_local(path: str) -> Snapshot:
    try:
        return read_snapshot(_sources.open_file(path))
    except IsADirectoryError:
        return read_snapshot(DirectorySource(path))
    except OSError as error:
        if error.errno == errno.ESPIPE:
            error.strerror = "a pipe cannot be read by position; pass an open file object instead"
        raise


def as_bytes(buffer: Data) -> Bytes:
    if isinstance(buffer, str | os.PathLike):
        raise TypeError("expected a frame's bytes; use load or open for a path")
    return nd.view(_arguments.stored_input("buffer", buffer))


def read_buffer(data: Bytes) -> Reader:
    source = MemorySource(data)
    return Reader(lambda: read_snapshot(source))


def open_reader(location: Location, options: Options = None) -> Reader:
    if not isinstance(location, _sources.PATH_TYPES):
        from bloscpy.frame._remote import file_object_source

        source = file_object_source(location)
        name = getattr(location, "name", None)
        reader = Reader(lambda: read_snapshot(source), name if isinstance(name, str) else None)
        reader.address = None
        return reader
    path = _sources.as_path(location)
    if _sources.is_url(path):
        from bloscpy.frame._remote import load_url

        reader = Reader(lambda: load_url(path, options), path)
        reader.options = options
        return reader
    if options:
        raise ValueError("storage_options apply to URLs only")
    address = path if path.startswith("/") or not path else os.path.join(os.getcwd(), path)
    reader = Reader(lambda: _load_local(address), path)
    reader.address = address
    return reader
