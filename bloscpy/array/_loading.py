"""Whole arrays, from files and buffers."""

from bloscpy import _arguments, _grid, _settings
from bloscpy._arguments import Data
from bloscpy._grid import AnyArray
from bloscpy._storage.io import Location, Options
from bloscpy._storage.read import Reader, as_bytes, open_reader, read_buffer


def load(
    path: Location,
    *,
    nthreads: int | None = None,
    max_nbytes: int | None = None,
    storage_options: Options = None,
) -> AnyArray:
    """Read a whole array.

    Parameters
    ----------
    path : path-like, URL or binary file
        A file, a sparse frame's directory, an fsspec URL, a `UPath` or a file object.
    nthreads : int, optional
        As for `compress`.
    max_nbytes : int, optional
        Refuse a larger array before anything is allocated. Give it for files from strangers.
    storage_options : mapping, optional
        Passed to fsspec.

    Returns
    -------
    numpy.ndarray
        In C order. A frame of plain bytes gives a 1-d array of `uint8`.

    Raises
    ------
    OSError
        If the file cannot be read.
    CorruptDataError
        If it is damaged, or no frame.
    UnsupportedFormatError
        If it needs a codec that is not available, or is another kind of object.
    SizeLimitError
        If the array is larger than `max_nbytes`.

    Examples
    --------
    >>> bloscpy.save("a.b2frame", np.arange(3))
    >>> bloscpy.load("a.b2frame").tolist()
    [0, 1, 2]
    """
    return _read_all(open_reader(path, storage_options), nthreads, max_nbytes)


def unpack(buffer: Data, *, nthreads: int | None = None, max_nbytes: int | None = None) -> AnyArray:
    """Read a whole array from a frame that is in memory.

    Parameters
    ----------
    buffer : bytes-like
        A contiguous frame, as from `pack`.
    nthreads, max_nbytes
        As for `load`.

    Returns
    -------
    numpy.ndarray

    Raises
    ------
    CorruptDataError, UnsupportedFormatError, SizeLimitError
        As `load` does.

    Examples
    --------
    >>> bloscpy.unpack(bloscpy.pack(np.eye(2))).shape
    (2, 2)
    """
    return _read_all(read_buffer(as_bytes(buffer)), nthreads, max_nbytes)


def _read_all(reader: Reader, nthreads: int | None, max_nbytes: int | None) -> AnyArray:
    try:
        limit = _arguments.size_limit(max_nbytes)
        return reader.read(_grid.whole_array, _settings.thread_count(nthreads), limit)
    finally:
        reader.close()
