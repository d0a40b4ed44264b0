"""What to say about bytes that are not a frame."""

import re

from bloscpy import _native
from bloscpy._storage.format.framing import MAGIC
from bloscpy.errors import BloscError, CorruptDataError, UnsupportedFormatError

_SIGNATURES = {
    b"\x93NUMPY": "a .npy file; use numpy.load",
    b"\x89HDF": "an HDF5 file; use h5py",
    b"CDF\x01": "a netCDF file",
    b"CDF\x02": "a netCDF file",
    b"PK\x03\x04": "a zip archive, such as .npz",
    b"PAR1": "a Parquet file",
    b"blpk": "a Bloscpack file",
    b"\x1f\x8b": "a gzip file",
    b"\x28\xb5\x2f\xfd": "a Zstandard file",
    b"\x80\x04\x95": "a pickle",
    b"\x80\x05\x95": "a pickle",
    b"version https://git-lfs": "a Git LFS pointer in place of the file itself",
}


_ZIPPED_STORE = re.compile(rb"PK\x03\x04.{26}[^\0]{0,1024}?\.b2(nd|e|f|b)", re.DOTALL)
"""A zip archive whose first member is a frame."""


class _ZippedStoreError(UnsupportedFormatError, CorruptDataError):
    """Not a frame, but a sound file of another kind."""


def non_frame_error(start: bytes) -> BloscError:
    if not start:
        return CorruptDataError("not a Blosc2 frame: it is empty")
    if MAGIC.startswith(start):
        return CorruptDataError(
            f"the frame is cut: it ends after {len(start)} bytes, in its header"
        )
    if _ZIPPED_STORE.match(start):
        return _ZippedStoreError(
            "not a Blosc2 frame: it seems to be a python-blosc2 store or table (.b2z)"
        )
    return CorruptDataError(f"not a Blosc2 frame: it {_likeness(start)}")


def _likeness(start: bytes) -> str:
    for signature, kind in _SIGNATURES.items():
        if start.startswith(signature):
            return f"seems to be {kind}"
    if start.lstrip()[:14].lower().startswith((b"<!doctype html", b"<html", b"<?xml")):
        return "seems to be an HTML or XML page, perhaps a server's error message"
    if _is_chunk(start):
        return "seems to be a bare Blosc chunk; use bloscpy.decompress"
    if not any(start):
        return "begins with zeros, as an unfinished download may"
    return f"begins with {start[:12]!r}"


def _is_chunk(start: bytes) -> bool:
    try:
        return _native.read_chunk_header(start).version <= 6 and start[1] == 1
    except BloscError:
        return False
