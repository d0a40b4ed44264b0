"""The inner codecs: usable bare, and open to third parties."""

from typing import Any, TypeVar, overload

from bloscpy import _arguments, _native, _registry, _settings
from bloscpy._arguments import Data
from bloscpy._native import MAX_NBYTES
from bloscpy.codecs._python_blosc2 import lend_codecs
from bloscpy.errors import BloscError

__all__ = ["Codec", "get", "names", "register", "register_with_blosc2"]

_Out = TypeVar("_Out", bound=Data)
_TOP_LEVEL = 9
_TOP_BROTLI_LEVEL = 11


class Codec:
    """An inner codec without a chunk around it. `get` returns one.

    Parameters
    ----------
    name : str
        One of `names()`, in any letter case.

    Raises
    ------
    ValueError
        If there is no such codec.

    Examples
    --------
    >>> bloscpy.codecs.Codec("LZ4")
    <bloscpy codec lz4, id 1>
    """

    def __init__(self, name: str) -> None:
        self._name = _registry.canonical_name(name)
        self._id = _registry.id_of(self._name)

    @property
    def name(self) -> str:
        return self._name

    @property
    def id(self) -> int:
        """The number that chunks and frames store."""
        return self._id

    def encode(self, data: Data, clevel: int = 5) -> bytes:
        """One stream in the codec's own format.

        Parameters
        ----------
        data : array or bytes-like
            `numeric` uses the dtype and the shape of an array.
        clevel : int, default 5
            From 0 to 9; for `brotli`, to 11.

        Returns
        -------
        bytes

        Raises
        ------
        TypeError, ValueError
            If an argument is invalid.

        Examples
        --------
        >>> import zlib
        >>> zlib.decompress(bloscpy.codecs.get("zlib").encode(b"ab" * 4))
        b'abababab'
        """
        pointer, dtype = _arguments.typed_input(data)
        top_level = _TOP_BROTLI_LEVEL if self._name == "brotli" else _TOP_LEVEL
        clevel, items = _arguments.integer("clevel", clevel, 0, top_level), None
        if _registry.is_numeric(self._name) and not isinstance(dtype, int):
            items = _settings.describe_items(dtype, getattr(data, "shape", ()))
        if items is None:
            encoded = _native.encode_bare(self._id, pointer, clevel)
        else:
            encoded = _native.encode_bare_items(self._id, pointer, clevel, items)
        if len(pointer) and not encoded:
            raise BloscError(f"codec {self._name} made its input much larger")
        return encoded

    @overload
    def decode(self, data: Data, nbytes: int, out: None = None) -> bytes: ...
    @overload
    def decode(self, data: Data, nbytes: int, out: _Out) -> _Out: ...
    def decode(self, data: Data, nbytes: int, out: Any = None) -> Any:
        """The content of a stream.

        Parameters
        ----------
        data : bytes-like
            One whole stream.
        nbytes : int
            The exact length of its content.
        out : writable C-contiguous buffer, optional
            The content is written to its beginning.

        Returns
        -------
        bytes, or `out`

        Raises
        ------
        CorruptDataError
            If the stream is damaged, or its content has another length.

        Examples
        --------
        >>> import zlib
        >>> bloscpy.codecs.get("zlib").decode(zlib.compress(b"abab"), 4)
        b'abab'
        """
        pointer = _arguments.stored_input("data", data)
        nbytes = _arguments.integer("nbytes", nbytes, 0, MAX_NBYTES)
        if out is None:
            return _native.decode_bare(self._id, pointer, nbytes)
        _native.decode_bare_into(self._id, pointer, _arguments.output(out, nbytes), nbytes)
        return out

    def __repr__(self) -> str:
        return f"<bloscpy codec {self._name}, id {self._id}>"


def get(name: str) -> Codec:
    """The codec of this name.

    Parameters
    ----------
    name : str
        One of `names()`, in any letter case.

    Returns
    -------
    Codec

    Raises
    ------
    ValueError
        If there is no such codec.

    Examples
    --------
    >>> bloscpy.codecs.get("numeric").id
    188
    """
    return Codec(name)


def names() -> list[str]:
    """The built-in and the registered codecs.

    Returns
    -------
    list of str

    Examples
    --------
    >>> "zstd" in bloscpy.codecs.names()
    True
    """
    return _registry.names()


def register(name: str, id: int, encode: Any, decode: Any) -> Codec:
    """Add a codec for the life of the process.

    Parameters
    ----------
    name : str
        Up to 64 letters, digits, "_", "." or "-".
    id : int
        What chunks and frames store. 160 to 255 are free for private use, but for 187 (Brotli).
        A codec with the id 188 or the name "numeric" takes that over from ours.
    encode, decode
        Two Python callables, `encode(data, clevel)` and `decode(data, nbytes)`, that return bytes,
        or two C functions (ctypes or cffi pointers, or addresses) as described in docs/codecs.md.

    Returns
    -------
    Codec

    Raises
    ------
    TypeError, ValueError
        If an argument is invalid, or the name or the id is taken.

    Examples
    --------
    >>> import bz2
    >>> encode = lambda data, clevel: bz2.compress(data)
    >>> decode = lambda data, nbytes: bz2.decompress(data)
    >>> bloscpy.codecs.register("bzip2", 201, encode, decode)  # doctest: +SKIP
    <bloscpy codec bzip2, id 201>
    """
    return Codec(_registry.register(name, id, encode, decode))


def register_with_blosc2() -> None:
    """Let python-blosc2, in this process, read frames and arrays that use numeric or Brotli.

    Call it before the first read; calling it again does nothing. python-blosc2 takes such codecs
    only within frames, so bare chunks still need `bloscpy.decompress`.

    Raises
    ------
    ImportError
        If python-blosc2 is not installed.
    ValueError
        If another codec is registered there under id 187 or 188.

    Examples
    --------
    >>> import blosc2
    >>> bloscpy.codecs.register_with_blosc2()
    >>> packed = bloscpy.pack(np.arange(1000) * 3, codec="numeric")
    >>> blosc2.ndarray_from_cframe(packed)[10:13].tolist()
    [30, 33, 36]
    """
    lend_codecs()
