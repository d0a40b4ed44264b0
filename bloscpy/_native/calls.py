"""Calls into the engine, with its status codes turned into exceptions."""

import threading
from collections.abc import Callable

from bloscpy._native.binding import ffi, lib
from bloscpy.errors import BloscError, ChecksumError, CorruptDataError, UnsupportedFormatError

_EXCEPTIONS: dict[int, type[Exception]] = {
    lib.BP_CORRUPT: CorruptDataError,
    lib.BP_BAD_CHECKSUM: ChecksumError,
    lib.BP_UNSUPPORTED: UnsupportedFormatError,
    lib.BP_BAD_ARGUMENT: ValueError,
    lib.BP_NO_MEMORY: MemoryError,
    lib.BP_CODEC_FAILED: BloscError,
    lib.BP_MISSING_CODEC: UnsupportedFormatError,
}
_ERROR = ffi.typeof("bp_error *")
_new = ffi.new

codec_loaders: list[Callable[[int], None]] = []
"""Asked for a codec that the engine lacks. They register it, or raise to say why not."""

callback_failure = threading.local()
"""`.exception` is what a codec written in Python last raised on this thread."""


def call(function: Callable[..., int], *arguments: object) -> int:
    """Call an engine function whose last parameter is a `bp_error`."""
    error = _new(_ERROR)
    while (result := function(*arguments, error)) < 0:
        if result == lib.BP_MISSING_CODEC:
            for load in codec_loaders:
                load(error.codec_id)
            if lib.bp_find_codec(error.codec_id):
                continue
        cause = vars(callback_failure).pop("exception", None)
        if cause is not None and (
            isinstance(cause, MemoryError) or not isinstance(cause, Exception)
        ):
            raise cause
        raise _EXCEPTIONS[result](text(error.message)) from cause
    return result


def text(characters: object) -> str:
    value: bytes = ffi.string(characters)
    return value.decode(errors="replace")


def listed(item: Callable[[int], object]) -> list[str]:
    """The strings that an engine function gives by index, up to its NULL."""
    names: list[str] = []
    while name := item(len(names)):
        names.append(text(name))
    return names
