"""Ranges of remote files, through any filesystem of fsspec."""

import os
import time
from collections.abc import Sequence
from contextlib import nullcontext, suppress
from typing import Any, NamedTuple, TypeAlias

from bloscpy._storage.io.forks import shared_locks

FileRange: TypeAlias = tuple[str, int, int]
"""A file of a sparse frame, or "" for the URL itself, and a start and a stop."""

RETRY_PAUSES = (0.1, 0.3, 0.9)
"""The seconds before each new try, after a failure that may pass."""


class Reply(NamedTuple):
    data: bytes
    is_whole: bool = False
    """The range was ignored, and this is all of the file."""
    version: object = None
    """What the server says of the file's version, if anything."""


class Client:
    """Valid in the process that made it. Its exceptions may show credentials."""

    reports_versions = False

    def __init__(self, filesystem: Any, path: str) -> None:
        self.filesystem, self.path = filesystem, path
        # The members of an archive, or the files of an FTP session, share one position.
        self._shared = None if filesystem.async_impl else shared_locks.holder_for(filesystem)

    @property
    def can_change(self) -> bool:
        from fsspec.archive import AbstractArchiveFileSystem

        return not isinstance(self.filesystem, AbstractArchiveFileSystem)

    def path_of(self, member: str) -> str:
        if not member:
            return self.path
        is_web = self.path.startswith(("http://", "https://"))
        path, mark, query = self.path.partition("?") if is_web else (self.path, "", "")
        return f"{path.rstrip('/')}/{member}{mark}{query}"

    def fetch(self, ranges: Sequence[FileRange]) -> list[Reply | None]:
        """None stands for a file that is missing."""
        for pause in RETRY_PAUSES:
            with suppress(ConnectionError, TimeoutError):
                return self._fetch_once(ranges)
            time.sleep(pause)
        return self._fetch_once(ranges)

    def _fetch_once(self, ranges: Sequence[FileRange]) -> list[Reply | None]:
        members, starts, stops = map(list, zip(*ranges, strict=True))
        paths = [self.path_of(member) for member in members]
        with self._shared.lock if self._shared else nullcontext():
            outcomes = self.filesystem.cat_ranges(paths, starts, stops, on_error="return")
        return [
            _as_reply(outcome, stop - start)
            for outcome, start, stop in zip(outcomes, starts, stops, strict=True)
        ]

    def exists(self) -> bool:
        return bool(self.filesystem.exists(self.path))

    def upload(self, local: str) -> None:
        """Put a local file in the URL's place, in one step where the filesystem has a way."""
        from fsspec.implementations.memory import MemoryFileSystem

        filesystem, path = self.filesystem, self.path
        if isinstance(filesystem, MemoryFileSystem):
            with open(local, "rb") as file:
                filesystem.pipe_file(path, file.read())
        elif filesystem.async_impl:  # An object store shows an object only when it is complete.
            filesystem.put_file(local, path)
        else:
            self._upload_and_rename(local)

    def _upload_and_rename(self, local: str) -> None:
        filesystem, path = self.filesystem, self.path
        if filesystem.isdir(path):
            raise IsADirectoryError
        temporary = f"{path}.{os.urandom(6).hex()}.tmp"
        try:
            filesystem.put_file(local, temporary)
            try:
                filesystem.mv(temporary, path)
            except NotImplementedError:
                filesystem.put_file(local, path)
        finally:
            with suppress(Exception):  # After a rename there is nothing to remove.
                filesystem.rm_file(temporary)


def _as_reply(outcome: bytes | Exception, asked: int) -> Reply | None:
    if not isinstance(outcome, Exception):
        return Reply(outcome, len(outcome) > asked)
    if isinstance(outcome, FileNotFoundError):
        return None
    # Filesystems have no common exception for a range that begins after the end.
    if getattr(outcome, "status", None) == 416 or "not satisfiable" in str(outcome).lower():
        return Reply(b"")
    raise outcome
