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

    The chunk keeps the bytes only; `pack` also keeps dtype and shape.

    Parameters
    ----------
    data : array or bytes-like
        Up to 2 GiB.
    codec : str, default "auto"
        "auto" chooses codec and filters for each chunk, and python-blosc2 reads the result.
        "numeric" models the values and is smaller, but only bloscpy reads it. The others are
        "blosclz", "lz4", "lz4hc", "zlib", "zstd", "brotli" and those that are registered.
    clevel : int, default 5
        From 1, the fastest, to 9, the smallest; 0 stores the data as it is.
    filters : list, optional
        Up to six of "shuffle", "bitshuffle", "delta" and "bytedelta", after any of the lossy
        ("trunc_prec", bits) and ("int_trunc", bits). By default "auto" chooses, "numeric" has
        none, and the other codecs shuffle.
    typesize : int, optional
        The bytes of an item; by default those of the dtype.
    blocksize : int, optional
        The bytes of a block, which is the least that a read decodes.
    split : bool, optional
        Whether each byte plane of a block is compressed on its own.
    format : {"blosc2", "blosc1"}
        "blosc1" is what numcodecs and other Blosc 1 readers take.
    checksum : bool, default False
        Whether to store a CRC-32C for each block, which other readers ignore.
    nthreads : int, optional
        The most threads to use. The output does not depend on it.

    Returns
    -------
    bytes
        The chunk.

    Raises
    ------
    TypeError, ValueError
        If the data holds Python objects, or a setting is unknown or invalid.
    SizeLimitError
        If the data is too large for one chunk.

    Examples
    --------
    >>> prices = np.arange(100_000) / 100
    >>> chunk = bloscpy.compress(prices, codec="numeric")
    >>> len(chunk) < prices.nbytes / 100
    True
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

    Parameters
    ----------
    chunk : bytes-like
        A Blosc2 or Blosc1 chunk.
    out : writable C-contiguous buffer, optional
        The bytes are written to its beginning.
    start, stop : int, optional
        By default, the whole content.
    nthreads : int, optional
        The most threads to use.
    max_nbytes : int, optional
        A chunk that holds more is refused before anything is allocated.

    Returns
    -------
    bytes, or `out`

    Raises
    ------
    CorruptDataError
        If the chunk is damaged; a `ChecksumError` if a checksum shows it.
    UnsupportedFormatError
        If it needs a codec or a filter that is not available.
    SizeLimitError
        If it holds more than `max_nbytes`.
    TypeError, ValueError
        If `out` or the range does not suit.

    Examples
    --------
    >>> chunk = bloscpy.compress(np.arange(1000, dtype="int32"))
    >>> np.frombuffer(bloscpy.decompress(chunk, start=40, stop=52), "int32").tolist()
    [10, 11, 12]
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
    """Describe a chunk without decoding it.

    Parameters
    ----------
    chunk : bytes-like
        A Blosc2 or Blosc1 chunk.

    Returns
    -------
    ChunkInfo
        Its sizes, codec, filters and flags.

    Raises
    ------
    CorruptDataError, UnsupportedFormatError
        If its header is damaged, or of an unknown version.

    Examples
    --------
    >>> info = bloscpy.chunk_info(bloscpy.compress(np.arange(1000.0), codec="lz4"))
    >>> info.nbytes, info.typesize, info.codec
    (8000, 8, 'lz4')
    """
    return ChunkInfo(_native.inspect_chunk(_arguments.stored_input("chunk", chunk)))
