"""Bytes from and to files, buffers and URLs."""

from bloscpy._storage.io.credentials import Options, Url
from bloscpy._storage.io.directories import ChunkDirectory, is_directory
from bloscpy._storage.io.disk import (
    check_not_replaced,
    duplicate,
    exists_error,
    length_of,
    replace_and_keep,
    replacing,
    write_at,
)
from bloscpy._storage.io.file_objects import file_object_source, is_pipe
from bloscpy._storage.io.forks import random_name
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
)
from bloscpy._storage.io.urls import replacing_any, url_source

__all__ = [
    "ByteSource",
    "ChunkDirectory",
    "DirectorySource",
    "FileSource",
    "Location",
    "MemorySource",
    "Options",
    "Path",
    "Range",
    "Request",
    "Url",
    "absolute",
    "check_not_replaced",
    "duplicate",
    "exists_error",
    "file_object_source",
    "is_directory",
    "is_gone",
    "is_pipe",
    "is_url",
    "label_of",
    "length_of",
    "local_path",
    "parse_location",
    "random_name",
    "replace_and_keep",
    "replacing",
    "replacing_any",
    "resolved",
    "url_source",
    "write_at",
]
