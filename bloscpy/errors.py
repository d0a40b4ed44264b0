"""What bloscpy raises about stored data. A bad argument is a `ValueError` or a `TypeError`."""

__all__ = [
    "BloscError",
    "ChecksumError",
    "CorruptDataError",
    "SizeLimitError",
    "UnsupportedFormatError",
]


class BloscError(Exception):
    """The base of every error in this module."""


class CorruptDataError(BloscError):
    """The data is cut, altered or not in a Blosc format."""


class ChecksumError(CorruptDataError):
    """The data does not match the checksum stored with it."""


class UnsupportedFormatError(BloscError):
    """The data may be sound, but needs a codec, filter or version that is not available."""


class SizeLimitError(BloscError, ValueError):
    """The data is larger than a limit of the format, or than one that the caller set."""
