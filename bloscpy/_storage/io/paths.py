"""What users give to say where a frame is."""

import os
from collections.abc import Mapping
from typing import IO, Any, TypeAlias

Path: TypeAlias = str | bytes | os.PathLike[str] | os.PathLike[bytes]
PATH_TYPES = str, bytes, os.PathLike


Location: TypeAlias = Path | IO[bytes]
Options: TypeAlias = Mapping[str, Any] | None


def is_url(path: str) -> bool:
    return "://" in path and not os.path.lexists(path)


def as_path(path: Path) -> str:
    if isinstance(path, bytes) and b"\0" in path:
        raise TypeError("these bytes are not a path; use unpack or Frame.from_bytes for a buffer")
    return os.fsdecode(path)


def local_path(path: Path) -> str:
    text = as_path(path)
    if is_url(text):
        raise ValueError(f"only local files can be written, not {text!r}")
    return text
