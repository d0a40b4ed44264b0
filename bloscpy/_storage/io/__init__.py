"""Bytes from and to files, buffers and URLs. Every call to the operating system is here."""

from bloscpy._storage.io.disk import (
    LockedError,
    exists_error,
    locked_duplicate,
    open_locked,
    replacing,
    sync,
    sync_directory,
    unlock,
    write_at,
)
from bloscpy._storage.io.file_objects import file_object_source
from bloscpy._storage.io.paths import (
    PATH_TYPES,
    Location,
    Options,
    Path,
    as_path,
    is_url,
    local_path,
)
from bloscpy._storage.io.sources import (
    ByteSource,
    DirectorySource,
    FileSource,
    MemorySource,
    Range,
    chunk_file_name,
    open_file,
)
from bloscpy._storage.io.urls import UrlSource

__all__ = [
    "PATH_TYPES",
    "ByteSource",
    "DirectorySource",
    "FileSource",
    "Location",
    "LockedError",
    "MemorySource",
    "Options",
    "Path",
    "Range",
    "UrlSource",
    "as_path",
    "chunk_file_name",
    "exists_error",
    "file_object_source",
    "is_url",
    "local_path",
    "locked_duplicate",
    "open_file",
    "open_locked",
    "replacing",
    "sync",
    "sync_directory",
    "unlock",
    "write_at",
]
