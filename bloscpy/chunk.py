"""Chunks: one buffer, compressed."""

from typing import Any, TypeVar, Unpack, overload

from bloscpy import _arguments, _native, _registry, _settings
from bloscpy._arguments import Data
from bloscpy.errors import SizeLimitError

__all__ = ["ChunkInfo", "chunk_info", "compress", "decompress"]

_Out = TypeVar("_Out", bound=Data)
_SPECIALS = (None, "zeros", "nan", "value", "uninit")


def compress(data: Data, **settings: Unpack[_settings.Keywords]) -> bytes:
    """Compress a buffer or an array, taken in C order, into one chunk.

    The chunk keeps the bytes only; `pack` also keeps dtype and shape. The settings are `codec`,
    `clevel`, `filters`, `typesize`, `blocksize`, `split`, `format`, `checksum` and `nthreads`.
    """
    checked = _settings.check(settings)
    pointer, items = _arguments.typed_input(data)
    nthreads = _settings.thread_count(checked.nthreads)
    engine = _settings.for_shape(checked, items, getattr(data, "shape", ()))
    return _native.compress(engine, pointer, nthreads)


@overload
def decompress(
    chunk: Data,
    out: None = None,
    start: int = 0,
    stop: int | None = None,
    nthreads: int | None = None,
    max_nbytes: int | None = None,
) -> bytes: ...
@overload
def decompress(
    chunk: Data,
    out: _Out,
    start: int = 0,
    stop: int | None = None,
    nthreads: int | None = None,
    max_nbytes: int | None = None,
) -> _Out: ...
def decompress(
    chunk: Data,
    out: Any = None,
    start: int = 0,
    stop: int | None = None,
    nthreads: int | None = None,
    max_nbytes: int | None = None,
) -> Any:
    """Bytes `start` to `stop` of a chunk's content; only the blocks they lie in are decoded.

    With `out`, a writable C-contiguous buffer, they are written to its beginning and it is
    returned. A chunk that holds more than `max_nbytes` is refused before anything is allocated.
    """
    pointer = _arguments.stored_input("chunk", chunk)
    nbytes = _native.inspect_chunk(pointer).nbytes
    if max_nbytes is not None and nbytes > _arguments.integer("max_nbytes", max_nbytes, 0):
        raise SizeLimitError(f"the chunk holds {nbytes} bytes, more than max_nbytes={max_nbytes}")
    stop = nbytes if stop is None else _arguments.integer("stop", stop, 0, nbytes)
    if type(start) is not int or start:
        start = _arguments.integer("start", start, 0, stop)
    nthreads = _settings.thread_count(nthreads)
    if out is None:
        out = destination = _native.blank_bytes(stop - start)
    else:
        destination = _arguments.output(out, stop - start)
    _native.decompress(pointer, start, stop, destination, nthreads)
    return out


class ChunkInfo:
    """What a chunk's header says. Sizes are in bytes."""

    def __init__(self, header: _native.ChunkHeader) -> None:
        self.nbytes = header.nbytes
        self.cbytes = header.cbytes
        self.typesize = header.typesize
        self.blocksize = header.blocksize
        self.nblocks = header.block_count
        self.codec = _registry.name_of(header.codec_id)
        self.filters = _settings.filters_from_slots(header.filters.ids, header.filters.meta)
        self.split = header.split
        self.format = "blosc1" if header.version <= 2 else "blosc2"
        self.version = header.version
        self.checksum = header.has_checksums
        self.memcpyed = header.memcpyed
        self.special = _SPECIALS[header.special]
        self.dictionary = header.has_dictionary
        self.variable_blocks = header.variable_blocks

    @property
    def ratio(self) -> float:
        return self.nbytes / self.cbytes

    def __eq__(self, other: object) -> bool:
        return vars(self) == vars(other) if isinstance(other, ChunkInfo) else NotImplemented

    def __repr__(self) -> str:
        fields = ", ".join(f"{name}={value!r}" for name, value in vars(self).items())
        return f"ChunkInfo({fields})"


def chunk_info(chunk: Data) -> ChunkInfo:
    """Describe a chunk without decoding it."""
    return ChunkInfo(_native.inspect_chunk(_arguments.stored_input("chunk", chunk)))
