"""URLs and their options hold credentials, which no message and no `repr` may show."""

import errno
import os
import re
from collections.abc import Callable, Iterator, Mapping
from typing import Any, TypeAlias, TypeVar
from urllib.parse import unquote

from bloscpy.errors import BloscError

Options: TypeAlias = Mapping[str, Any] | None
_Result = TypeVar("_Result")

# Greedy, since a password may hold an "@", and people do not always escape a "/" in one.
_USER = re.compile(r"(?<=://)(?:[^/\s]*|[^/:\s]*:(?!\d+/)[^\s?]*)@")
_QUERY = re.compile(r"[?#].*?(?=::[A-Za-z][\w+.-]*://|$)", re.DOTALL)
_URL_IN_TEXT = re.compile(r"\w+://[^\s'\"]+")
_SHORTEST_SECRET = 4
"""Hiding every "1" or "no" in a message would leave nothing to read."""

_KEPT_ERRNOS = {
    FileNotFoundError: errno.ENOENT,
    FileExistsError: errno.EEXIST,
    IsADirectoryError: errno.EISDIR,
    PermissionError: errno.EACCES,
}


def _redacted(url: str) -> str:
    return _QUERY.sub("?...", _USER.sub("...@", url))


def _strings_in(value: object) -> Iterator[str]:
    if isinstance(value, str):
        yield from (value, *value.split())  # The token of "Bearer token" may be quoted alone.
    elif isinstance(value, bytes):
        yield from _strings_in(value.decode(errors="replace"))
    elif isinstance(value, Mapping | list | tuple | set):
        for item in value.values() if isinstance(value, Mapping) else value:
            yield from _strings_in(item)


class Url:
    """An fsspec URL with its `storage_options`."""

    def __init__(self, text: str, options: Options = None) -> None:
        self.text, self.options = text, options
        self.label = _redacted(text)

    def __repr__(self) -> str:
        return f"Url({self.label!r})"

    def guarded(self, action: Callable[..., _Result], *arguments: object) -> _Result:
        """Call another library, and raise what it raises in words that are safe to show."""
        try:
            return action(*arguments)
        except (MemoryError, BloscError):
            raise
        except Exception as error:  # Each filesystem has exceptions of its own.
            failure = self._restated(error)
        raise failure  # Outside the handler, or a traceback would print the original too.

    def _restated(self, error: Exception) -> Exception:
        for kind, number in _KEPT_ERRNOS.items():
            if isinstance(error, kind):
                return kind(number, os.strerror(number), self.label)
        reason = self._scrubbed(str(error))
        if isinstance(error, ImportError):
            return ImportError(reason)
        if type(error) in (ValueError, TypeError):
            return type(error)(f"{self.label!r}: {reason}")
        return OSError(f"{self.label!r}: the request failed: {type(error).__name__}: {reason}")

    def _scrubbed(self, message: str) -> str:
        parts = _USER.findall(self.text) + _QUERY.findall(self.text)
        secrets = {word for part in parts for word in re.split("[:@?#&=]", part)}
        secrets |= {*map(unquote, secrets), *_strings_in(self.options)}
        message = _URL_IN_TEXT.sub(lambda url: _redacted(url[0]), message)
        for secret in sorted(secrets, key=len, reverse=True):
            if len(secret) >= _SHORTEST_SECRET:
                message = message.replace(secret, "...")
        return message
