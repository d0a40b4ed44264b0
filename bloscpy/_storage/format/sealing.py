"""Our checksums of a frame's header, index and trailer, kept in the trailer's fingerprint.

docs/frame-format.md has the layout and the reasons.
"""

import struct
from typing import NamedTuple

from bloscpy._native import crc32c
from bloscpy._storage.format.framing import FINGERPRINT_LENGTH, FrameHeader
from bloscpy.errors import ChecksumError

_MARKER = b"\x03\xb2\xc1"
_FIELDS = struct.Struct(">3sHII")
_UNSEALED = bytes(FINGERPRINT_LENGTH)
_THREAD_COUNTS = slice(0x3F, 0x44)
_NO_THREADS = b"\0\0\xd1\0\0"
_MAX_DEAD_KIB = 0xFFFFFFFF

SUPERSEDED = _MAX_DEAD_KIB * 1024
"""As `dead_bytes`: the writer has put a new file in this one's place."""


class Seal(NamedTuple):
    generation: int = 0
    """Tells apart two commits that are alike in all else."""
    dead_bytes: int = 0
    """No fewer than lie unused among the chunks."""


def close_tail(head: bytes, open_tail: bytes, seal: Seal) -> bytes:
    """Add the fingerprint to an index and a trailer."""
    dead_kib = min(-(-seal.dead_bytes // 1024), _MAX_DEAD_KIB)
    tail = open_tail + _FIELDS.pack(_MARKER, seal.generation & 0xFFFF, dead_kib, crc32c(head))
    return tail + crc32c(tail).to_bytes(4, "big")


def check_seal(header: FrameHeader, head: bytes, tail: bytes, whole: bool = True) -> Seal | None:
    """The seal, if one covers everything. Unless `whole`, `tail` is only the end of it."""
    fingerprint = tail[-FINGERPRINT_LENGTH:]
    if fingerprint == _UNSEALED:
        return None
    marker, generation, dead_kib, head_crc = _FIELDS.unpack_from(fingerprint)
    head_matches = head_crc == crc32c(head)
    if marker != _MARKER and not head_matches:
        return None
    if not head_matches and not _was_rewritten(header, head, head_crc):
        raise ChecksumError("the frame's header fails its checksum")
    if whole and crc32c(tail[:-4]) != int.from_bytes(tail[-4:], "big"):
        raise ChecksumError("the frame's index or attributes fail their checksum")
    return Seal(generation, dead_kib * 1024) if head_matches else None


def _was_rewritten(header: FrameHeader, head: bytes, head_crc: int) -> bool:
    """C-Blosc2 can change the header alone, and then puts in its two thread counts."""
    counts = header.compress_threads, header.decompress_threads
    if min(counts) < 0 or max(counts) == 0:
        return False
    restored = bytearray(head)
    restored[_THREAD_COUNTS] = _NO_THREADS
    return min(counts) > 0 or crc32c(bytes(restored)) != head_crc
