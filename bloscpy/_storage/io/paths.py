"""What users give to say where a frame is."""

import os
import re
from typing import IO, Any, TypeAlias

from bloscpy import _system
from bloscpy._storage.io.credentials import Options, Url

Path: TypeAlias = str | bytes | os.PathLike[str] | os.PathLike[bytes]
Location: TypeAlias = Path | IO[bytes]

_URL_START = re.compile(r"[A-Za-z][A-Za-z0-9+._-]*(?=://|::.*://)")
_FILE_URL = "file://"


def parse_location(location: Any, options: Options = None) -> str | Url | None:
    """A local path or a URL. None for anything else, which may be a file object."""
    if hasattr(location, "storage_options") and getattr(location, "protocol", None):
        # A `UPath`, which carries its own options.
        location, options = str(location), {**location.storage_options, **(options or {})}
    if not isinstance(location, str | bytes | os.PathLike):
        return None
    if isinstance(location, bytes) and b"\0" in location:
        raise TypeError("these bytes are not a path; use unpack or Frame.from_bytes for a buffer")
    text = os.fsdecode(location)
    if not is_url(text):
        if options:
            raise ValueError("storage_options apply to URLs only")
        return text
    if text.startswith(_FILE_URL) and "::" not in text and not options:
        return os.path.expanduser(_system.path_in_file_url(text.removeprefix(_FILE_URL)))
    return Url(text, options)


def is_url(text: str) -> bool:
    """To the operating system, "a://b" is the file b in the directory "a:", if there is one."""
    if "://" not in text or not (start := _URL_START.match(text)):
        return False
    return not (_system.is_drive(start[0]) or os.path.isdir(text.split("/")[0]))


def local_path(location: Location) -> str:
    path = parse_location(location)
    if path is None:
        raise TypeError(f"expected the path of a local file, not {type(location).__name__}")
    if isinstance(path, Url):
        raise ValueError(f"only local files can be edited, not {path.label!r}; save can replace it")
    return path


def label_of(name: str) -> str:
    """A path or a URL as it may be shown."""
    return Url(name).label if is_url(name) else name


def absolute(path: str) -> str:
    """Valid in any working directory."""
    return path and _system.absolute(path)


def resolved(path: str) -> str:
    """The same file, which must exist, by a path without links."""
    return os.path.realpath(path)
