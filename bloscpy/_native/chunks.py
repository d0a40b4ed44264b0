"""The engine's chunk functions."""

from typing import Any, Protocol, TypeAlias

from bloscpy._native.binding import ffi, lib
from bloscpy._native.calls import call
from bloscpy._native.items import Items, pointed_to
from bloscpy._native.memory import Pointer, bounded_bytes

MAX_NBYTES: int = lib.BP_MAX_NBYTES
MAX_BLOCKSIZE: int = lib.BP_MAX_BLOCKSIZE
FILTER_SLOTS: int = lib.BP_FILTER_SLOTS
AUTO: int = lib.BP_AUTO
NO_SPECIALS: int = lib.BP_NO_SPECIALS
ZEROS_ONLY: int = lib.BP_ZEROS_ONLY
ALL_SPECIALS: int = lib.BP_ALL_SPECIALS

EngineSettings: TypeAlias = Any
"""A `bp_settings` struct, which the engine only reads."""

_HEADER = ffi.typeof("bp_header *")


class ChunkHeader(Protocol):
    """A `bp_header` struct."""

    version: int
    length: int
    codec_id: int
    typesize: int
    nbytes: int
    cbytes: int
    blocksize: int
    block_count: int
    filters: Any
    special: int
    split: bool
    memcpyed: bool
    variable_blocks: bool
    has_dictionary: bool
    has_checksums: bool


def engine_settings(items: Items | None = None, **fields: object) -> EngineSettings:
    settings = ffi.new("bp_settings *", fields)
    if items is not None:
        settings.items = pointed_to[settings] = items
    return settings


def read_chunk_header(start_of_chunk: Pointer) -> ChunkHeader:
    header: ChunkHeader = ffi.new(_HEADER)
    call(lib.bp_read_header, start_of_chunk, len(start_of_chunk), header)
    return header


def inspect_chunk(chunk: Pointer) -> ChunkHeader:
    header: ChunkHeader = ffi.new(_HEADER)
    call(lib.bp_inspect_chunk, chunk, len(chunk), header)
    return header


def compress(settings: EngineSettings, data: Pointer, nthreads: int) -> bytes:
    nbytes = len(data)
    return bounded_bytes(
        lib.bp_compress_bound(settings, nbytes),
        lambda output: call(lib.bp_compress, settings, data, nbytes, output, nthreads),
    )


def decompress(chunk: Pointer, start: int, stop: int, output: Pointer, nthreads: int) -> None:
    """`output` must hold at least `stop - start` bytes."""
    call(lib.bp_decompress, chunk, len(chunk), start, stop, output, nthreads)
