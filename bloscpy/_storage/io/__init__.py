"""Bytes from and to files, buffers and URLs. Every call to the operating system is here."""

from bloscpy._storage.io.credentials import Options, Url
from bloscpy._storage.io.directories import ChunkDirectory, is_directory
from bloscpy._storage.io.disk import (
    cut_to,
    duplicate,
    exists_error,
    free_nbytes,
    length_of,
    replacing,
    sync,
    write_at,
)
from bloscpy._storage.io.file_objects import file_object_source
from bloscpy._storage.io.forks import after_fork, random_name
from bloscpy._storage.io.locks import LockedError, check_not_replaced, lock, open_locked, unlock
from bloscpy._storage.io.paths import (
    Location,
    Path,
    absolute,
    is_url,
    label_of,
    local_path,
    parse_location,
    resolved,
)
from bloscpy._storage.io.sources import (
    ByteSource,
    DirectorySource,
    FileSource,
    MemorySource,
    Range,
    Request,
    is_gone,
    open_file,
)
from bloscpy._storage.io.urls import replacing_any, url_source

__all__ = [
    "ByteSource",
    "ChunkDirectory",
    "DirectorySource",
    "FileSource",
    "Location",
    "LockedError",
    "MemorySource",
    "Options",
    "Path",
    "Range",
    "Request",
    "Url",
    "absolute",
    "after_fork",
    "check_not_replaced",
    "cut_to",
    "duplicate",
    "exists_error",
    "file_object_source",
    "free_nbytes",
    "is_directory",
    "is_gone",
    "is_url",
    "label_of",
    "length_of",
    "local_path",
    "lock",
    "open_file",
    "open_locked",
    "parse_location",
    "random_name",
    "replacing",
    "replacing_any",
    "resolved",
    "sync",
    "unlock",
    "url_source",
    "write_at",
]
