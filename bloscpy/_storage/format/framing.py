"""The bytes of a frame's header and trailer. Readers go by position, so every width is fixed."""

import struct
from collections.abc import Mapping
from typing import NamedTuple

from bloscpy.errors import CorruptDataError, SizeLimitError, UnsupportedFormatError

MAGIC = b"\x9e\xa8b2frame\0"
SPARSE_INDEX_FILE = "chunks.b2frame"
ARRAY_LAYERS = ("b2nd", "bloscpy.nd")
"""The metalayers that make a frame an array; ours is for more dimensions than b2nd allows."""

MAX_LAYERS = 16
MAX_NAME_LENGTH = 31
MAX_HEADER_LENGTH = 16 << 20
MAX_TAIL_LENGTH = 1280 << 20
MAX_CHUNKS = 1 << 24

FIXED_CHUNKS_FLAGS = 0x12
VARIABLE_CHUNKS_FLAGS = 0x53
VARIABLE_BLOCKS = 0x80

# Index entries that stand for a whole chunk.
ZEROS = (0x81 - 256) << 56
NANS = (0x82 - 256) << 56
UNINITIALISED = (0x84 - 256) << 56

FINGERPRINT_LENGTH = 17
TRAILER_END_LENGTH = 6 + FINGERPRINT_LENGTH
_MIN_TRAILER_LENGTH = 12 + TRAILER_END_LENGTH
_MAX_READ_LAYERS = 8192

_LAYOUT = "xi xQ xBBBB xq xq xi xi xi xh xh x x17s"  # x is a MessagePack marker
_FIELDS = struct.Struct(f">10x {_LAYOUT}")
_MARKED_FIELDS = struct.Struct(f">10s {_LAYOUT.replace('x', 'B')}")
_MIN_HEADER_LENGTH = _FIELDS.size + 10
_LAYER_COUNT = struct.Struct(">4xBH")
_MARKED_SIZE = struct.Struct(">BI")


class FrameHeader(NamedTuple):
    length: int = 0
    frame_length: int = 0
    flags: int = FIXED_CHUNKS_FLAGS
    is_sparse: int = 0
    codec_flags: int = 0
    split_mode: int = 0
    nbytes: int = 0
    cbytes: int = 0
    typesize: int = 1
    blocksize: int = 0
    chunksize: int = -1
    """0 if chunks vary in size, -1 before the first."""
    compress_threads: int = 0
    decompress_threads: int = 0
    pipeline: bytes = b""
    """The slot count, six filter ids, the codec id and its meta, six filter metas, two flags."""

    @property
    def index_start(self) -> int:
        return self.length if self.is_sparse else self.length + self.cbytes


class Metadata(NamedTuple):
    """All that a frame holds besides its chunks. The mappings are never changed in place."""

    header: FrameHeader
    meta: Mapping[str, bytes]
    attrs: Mapping[str, bytes]
    """Each value is a chunk."""


def is_array(metadata: Metadata) -> bool:
    return ARRAY_LAYERS[0] in metadata.meta or ARRAY_LAYERS[1] in metadata.meta


def parse_header(head: bytes) -> FrameHeader:
    """The fixed fields, with the lengths checked that lead to the rest of the frame."""
    if len(head) < _FIELDS.size:
        raise CorruptDataError(f"the frame is cut: it ends after {len(head)} bytes, in its header")
    header = FrameHeader._make(_FIELDS.unpack_from(head))
    if not header.nbytes:  # C-Blosc2 forgets to reset this when it deletes the last chunk.
        header = header._replace(cbytes=0)
    version = header.flags & 0x0F
    if version > 3 or header.flags & 0x30 != 0x10 or header.is_sparse > 1:
        raise UnsupportedFormatError(
            f"frames of version {version} with flags {header.flags:#04x} "
            f"and type {header.is_sparse} are not supported"
        )
    if not (
        _MIN_HEADER_LENGTH <= header.length <= header.index_start
        and header.index_start + _MIN_TRAILER_LENGTH <= header.frame_length < 1 << 62
    ):
        raise CorruptDataError("the lengths in the frame's header contradict each other")
    if header.length > MAX_HEADER_LENGTH:
        raise CorruptDataError(
            f"the frame claims a header of {header.length} bytes; the limit is {MAX_HEADER_LENGTH}"
        )
    return header


def header_length(meta: Mapping[str, bytes]) -> int:
    sizes = [11 + len(_encoded(name)) + len(content) for name, content in meta.items()]
    return _MIN_HEADER_LENGTH + sum(sizes)


def pack_header(metadata: Metadata) -> bytes:
    """With no thread counts, which is how our seal tells that nobody else rewrote the header."""
    h = metadata.header
    fields = _MARKED_FIELDS.pack(
        *(MAGIC, 0xD2, h.length, 0xCF, h.frame_length),
        *(0xA4, h.flags, h.is_sparse, h.codec_flags, h.split_mode, 0xD3, h.nbytes, 0xD3, h.cbytes),
        *(0xD2, h.typesize, 0xD2, h.blocksize, 0xD2, h.chunksize, 0xD1, 0, 0xD1, 0),
        *(0xC3 if metadata.attrs else 0xC2, 0xD8, h.pipeline),
    )
    return fields + _pack_layers(metadata.meta, _FIELDS.size, 7)


def parse_meta(head: bytes) -> dict[str, bytes]:
    return _parse_layers(head, _FIELDS.size, "header")


def trailer_length(tail: bytes) -> int:
    marker, length = _MARKED_SIZE.unpack_from(tail, len(tail) - TRAILER_END_LENGTH)
    if marker != 0xCE or not _MIN_TRAILER_LENGTH <= length <= len(tail):
        raise CorruptDataError("the frame's trailer is damaged, or is not where the header says")
    return int(length)


def parse_attrs(trailer: bytes) -> dict[str, bytes]:
    return {} if len(trailer) == _MIN_TRAILER_LENGTH else _parse_layers(trailer, 2, "trailer")


def pack_trailer(attrs: Mapping[str, bytes]) -> bytes:
    """All but the fingerprint."""
    start = b"\x94\x01" + _pack_layers(attrs, 2, 6)
    return start + _MARKED_SIZE.pack(0xCE, len(start) + TRAILER_END_LENGTH) + b"\xd8"


def fits_as_layer_name(name: str) -> bool:
    return "\0" not in name and 0 < len(name.encode()) <= MAX_NAME_LENGTH


def check_layer_name(name: object) -> str:
    if not isinstance(name, str):
        raise TypeError(f"a metadata name must be a string, not {type(name).__name__}")
    if not fits_as_layer_name(name):
        raise ValueError(
            f"a metadata name has 1 to {MAX_NAME_LENGTH} bytes in UTF-8 and no NUL, unlike {name!r}"
        )
    return name


def check_chunk_count(count: int) -> None:
    if count > MAX_CHUNKS:
        raise SizeLimitError(f"{count} chunks exceed the limit of {MAX_CHUNKS} for one frame")


def _encoded(name: str) -> bytes:
    return name.encode("utf-8", "surrogateescape")


def _pack_layers(layers: Mapping[str, bytes], position: int, size_bias: int) -> bytes:
    names = [_encoded(name) for name in layers]
    map_length = sum(len(name) + 6 for name in names)
    entries = [
        struct.pack(">BBHBH", 0x93, 0xCD, (size_bias + map_length) & 0xFFFF, 0xDE, len(names))
    ]
    contents = [struct.pack(">BH", 0xDC, len(names))]
    position += 10 + map_length
    for name, content in zip(names, layers.values(), strict=True):
        entries.append(bytes([0xA0 + len(name)]) + name + _MARKED_SIZE.pack(0xD2, position))
        contents += _MARKED_SIZE.pack(0xC6, len(content)), content
        position += 5 + len(content)
    return b"".join(entries + contents)


def _parse_layers(section: bytes, position: int, place: str) -> dict[str, bytes]:
    """Contents may not take more than the section has, so shared ones cannot multiply it."""
    layers = {}
    room = len(section)
    try:
        marker, count = _LAYER_COUNT.unpack_from(section, position)
        is_sound = marker == 0xDE and count <= _MAX_READ_LAYERS
        position += _LAYER_COUNT.size
        while is_sound and count:
            name_end = position + 1 + (section[position] & 0x1F)
            offset_marker, start = _MARKED_SIZE.unpack_from(section, name_end)
            content_marker, length = _MARKED_SIZE.unpack_from(section, start)
            room -= length
            is_sound = (
                (section[position] >> 5, offset_marker, content_marker) == (5, 0xD2, 0xC6)
                and start + 5 + length <= len(section)
                and room >= 0
            )
            name = section[position + 1 : name_end].decode("utf-8", "surrogateescape")
            layers[name] = section[start + 5 : start + 5 + length]
            position = name_end + 5
            count -= 1
    except (struct.error, IndexError):
        is_sound = False
    if not is_sound:
        raise CorruptDataError(f"the metalayers in the frame's {place} are damaged")
    return layers
