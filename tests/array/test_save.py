"""save, load, pack and unpack, by themselves and against python-blosc2."""

import hashlib
import io
import os
import signal
import stat
from pathlib import Path

import blosc2
import numpy as np
import pytest

import bloscpy
from tests.support.frames import assert_same, sample

ALIGNED = np.dtype([("a", "u1"), ("b", "<f8"), ("c", "<i2")], align=True)
SHARED_DTYPES = [
    *("?", "u1", "<i2", ">i4", "<f2", "<f4", ">f8", "c16", "g", "S5", "<U3", ">U70", "S300", "V7"),
    *("M8[ns]", ">m8[3D]", [("a", "<i4"), ("b", ">f8", (2,)), ("c", "S3")], ALIGNED),
    [("wide", "f8", (40,)), ("inner", [("x", "?"), ("t", "M8[s]")])],
]
ODD_DTYPES = [
    "V0",
    [],
    [(("a title", 'it\'s "x"\n'), "i4"), ("温度", "f4")],
    {"names": ["b", "a"], "formats": ["i4", "i2"], "offsets": [8, 0], "itemsize": 20},
    {"names": ["whole", "low"], "formats": ["u4", "u2"], "offsets": [0, 0]},
    [("packed", "u1"), ("inner", ALIGNED, (2,))],
    np.dtype([("a", "u1"), ("inner", np.dtype("u1,f8"))], align=True),
]
SHAPES = [(), (0,), (1,), (1000,), (3, 0, 2), (37, 41), (5, 6, 7), (2,) * 9]


@pytest.fixture
def path(tmp_path):
    return tmp_path / "a.b2frame"


@pytest.mark.parametrize("dtype", SHARED_DTYPES, ids=str)
def test_both_ways_with_python_blosc2(dtype, path):
    for shape in SHAPES:
        array = sample(shape, dtype)
        bloscpy.save(path, array)
        assert path.read_bytes() == bloscpy.pack(array)
        assert_same(bloscpy.load(path), array)
        assert_same(np.asarray(blosc2.open(str(path), mode="r")[...]), array)
        assert_same(np.asarray(blosc2.from_cframe(path.read_bytes())[...]), array)
        theirs = blosc2.asarray(array, urlpath=str(path), mode="w")
        assert_same(bloscpy.load(path), np.asarray(theirs[...]))
        del theirs  # It has the file open.


@pytest.mark.parametrize("dtype", ODD_DTYPES, ids=str)
def test_unusual_dtypes_survive(dtype):
    for shape in SHAPES:
        array = sample(shape, dtype)
        assert_same(bloscpy.unpack(bloscpy.pack(array)), array)


def test_dtypes_of_other_packages_and_record_arrays():
    array = np.arange(50).astype(pytest.importorskip("ml_dtypes").bfloat16)
    assert_same(bloscpy.unpack(bloscpy.pack(array)), array)
    records = sample((9,), ALIGNED)
    assert_same(bloscpy.unpack(bloscpy.pack(records.view(np.recarray))), records)
    assert bloscpy.unpack(bloscpy.pack(records)).dtype.isalignedstruct


@pytest.mark.parametrize("seed", range(60))
def test_random_shapes_views_and_settings(seed, path):
    rng = np.random.default_rng(seed)
    ndim = int(rng.integers(1, 5))
    base = sample(
        tuple(rng.integers(1, 2 + 4000 ** (1 / ndim), ndim)), rng.choice(["u1", "f4", "S3"])
    )
    steps = tuple(slice(None, None, step) for step in rng.choice([1, 1, -1, 2], ndim))
    array = base[steps].transpose(rng.permutation(ndim))
    chunks = tuple(int(rng.integers(1 + n // 6, n + 3)) for n in array.shape)
    blocks = tuple(int(rng.integers(1, n + 1)) for n in chunks)
    settings = {
        "codec": str(rng.choice(["auto", "lz4", "blosclz", "zstd"])),
        "filters": [None, [], ["bitshuffle"], ["delta", "shuffle"]][seed % 4],
        "clevel": int(rng.choice([0, 1, 5])),
        "checksum": bool(seed % 3),
    }
    bloscpy.save(path, array, chunks, blocks, **settings)
    assert_same(bloscpy.load(path), array)
    assert_same(bloscpy.unpack(path.read_bytes()), array)
    assert_same(blosc2.open(str(path), mode="r")[...], array)
    blosc2.remove_urlpath(str(path))
    blosc2.asarray(
        array.copy(), chunks=chunks, blocks=blocks, urlpath=str(path), contiguous=seed % 2
    )
    assert_same(bloscpy.load(path), array)


def test_fortran_order_broadcast_and_many_dimensions():
    for array in (
        np.asfortranarray(sample((300, 700), "f8")),
        np.broadcast_to(np.arange(100), (900, 100)),
        np.broadcast_to(np.float32(3), (70, 900)),
        sample((1, 2) * 8, "i2"),
        sample((1, 1, 2) * 10, "i2"),
    ):
        assert_same(bloscpy.unpack(bloscpy.pack(array)), array)
    assert blosc2.from_cframe(bloscpy.pack(sample((1, 2) * 8, "i2"))).shape == (1, 2) * 8


@pytest.mark.parametrize("chunks", [None, (3, 1000)])
def test_bytes_do_not_depend_on_threads(chunks):
    array = sample((6000, 1000), "i4")
    array[2000:4500] = 0
    frames = {bloscpy.pack(array, chunks, codec="lz4", nthreads=n) for n in (1, 2, 5)}
    assert len(frames) == 1
    assert_same(bloscpy.unpack(frames.pop(), nthreads=3), array)


def test_over_two_gibibytes(path):
    array = np.zeros((2**31 + 2**24) // 8, np.int64)
    marked = [0, 2**28 - 1, 2**28, len(array) - 1]
    array[marked] = 1, 2, 3, 4
    bloscpy.save(path, array, codec="lz4")
    assert blosc2.open(str(path), mode="r")[2**28 - 1 : 2**28 + 1].tolist() == [2, 3]
    result = bloscpy.load(path)
    assert result.shape == array.shape
    assert result[marked].tolist() == [1, 2, 3, 4]
    assert np.count_nonzero(result) == 4


@pytest.mark.parametrize("dtype", ["<f4", ">i8", "U4", ALIGNED, "i4,(2,)f8"], ids=str)
def test_reads_what_python_blosc2_packs_without_b2nd(dtype, path):
    array = sample((40, 30), dtype)
    assert_same(bloscpy.unpack(blosc2.pack_array2(array, chunksize=array.itemsize * 500)), array)
    for save in (blosc2.save_array, blosc2.save_tensor):
        save(array, str(path), mode="w")
        assert_same(bloscpy.load(path), array)


def test_reads_special_chunks_of_python_blosc2():
    shapes = {"chunks": (7, 9), "blocks": (3, 4)}
    for theirs in (
        blosc2.zeros((20, 20), **shapes),
        blosc2.nans((20, 20), dtype="f4", **shapes),
        blosc2.full((20, 20), 2.5, **shapes),
    ):
        assert_same(bloscpy.unpack(theirs.to_cframe()), theirs[...])
    assert not bloscpy.unpack(blosc2.uninit((20, 20), **shapes).to_cframe()).any()


@pytest.mark.skipif("BLOSCPY_TEST_DATA" not in os.environ, reason="needs BLOSCPY_TEST_DATA")
@pytest.mark.parametrize(
    ("name", "digest"),
    [
        ("varchunks-lz4", "3cd5f447ffd0ddc9"),
        ("vlblocks-lz4-fixed", "49282948b4f2748a"),
        ("vlblocks-lz4-variable", "1418bc37f9672f9d"),
    ],
)
def test_reference_frames(name, digest):
    path = Path(os.environ["BLOSCPY_TEST_DATA"], "blosc-compat", f"{name}-3.0.0.b2frame")
    assert hashlib.sha256(bloscpy.load(path)).hexdigest().startswith(digest)


@pytest.mark.parametrize(
    ("array", "arguments", "error", "message"),
    [
        (np.array([object()]), {}, TypeError, "references"),
        (np.array(["a"], dtype="T"), {}, TypeError, "references"),
        (np.zeros(2, [("a", "O")]), {}, TypeError, "references"),
        (np.ma.array([1], mask=[True]), {}, TypeError, "mask"),
        (np.zeros(4), {"chunks": (2, 2)}, ValueError, "1 dimensions"),
        (np.zeros(4), {"chunks": 0}, ValueError, "at least 1"),
        (np.zeros(4), {"chunks": 2.0}, TypeError, "integer"),
        (np.zeros(4), {"chunks": 2, "blocks": 3}, ValueError, "do not fit"),
        (np.zeros(4), {"chunks": 2**28}, bloscpy.SizeLimitError, "limit"),
        (np.zeros(4), {"typesize": 3}, ValueError, "typesize"),
        (np.zeros(4), {"format": "blosc1"}, ValueError, "bare chunks"),
        (np.zeros(4), {"level": 1}, TypeError, "unknown setting"),
        (np.zeros(4), {"attrs": {"a": object()}}, TypeError, "object"),
    ],
)
def test_bad_arguments_leave_the_file_alone(array, arguments, error, message, path):
    path.write_bytes(b"old")
    with pytest.raises(error, match=message):
        bloscpy.save(path, array, **arguments)
    assert [file.read_bytes() for file in path.parent.iterdir()] == [b"old"]


def test_max_nbytes():
    frame = bloscpy.pack(np.zeros(100))
    assert bloscpy.unpack(frame, max_nbytes=800).shape == (100,)
    with pytest.raises(bloscpy.SizeLimitError, match="800 bytes"):
        bloscpy.unpack(frame, max_nbytes=799)
    padded = bloscpy.create(None, (100, 1), "u1", 0, (1, 1 << 28), (1, 1 << 28)).to_bytes()
    with pytest.raises(bloscpy.SizeLimitError, match="padding"):
        bloscpy.unpack(padded, max_nbytes=800)


@pytest.mark.posix("cannot rename or replace an open file")
def test_replacement_follows_links_and_keeps_permissions(path):
    bloscpy.save(path, np.arange(3))
    path.chmod(0o640)
    link = path.with_name("link")
    link.symlink_to(path.name)
    with path.open("rb") as old:
        bloscpy.save(link, np.arange(5))
        assert len(bloscpy.unpack(old.read())) == 3
    assert link.is_symlink()
    assert stat.S_IMODE(path.stat().st_mode) == 0o640
    assert len(bloscpy.load(path)) == 5
    assert len(list(path.parent.iterdir())) == 2


def test_only_regular_files_are_replaced(tmp_path):
    os.mkfifo(tmp_path / "pipe")
    with pytest.raises(OSError, match="regular file"):
        bloscpy.save(tmp_path / "pipe", np.arange(3))
    with pytest.raises(OSError, match="pipe cannot"):
        bloscpy.load(tmp_path / "pipe")
    with pytest.raises(IsADirectoryError):
        bloscpy.save(tmp_path, np.arange(3))
    with pytest.raises(FileNotFoundError, match="missing/a'"):
        bloscpy.save(tmp_path / "missing" / "a", np.arange(3))


@pytest.mark.parametrize("nthreads", [1, 2])
def test_ctrl_c_leaves_the_old_file(nthreads, path):
    bloscpy.save(path, np.arange(3))
    endless = np.broadcast_to(np.arange(1 << 16), (1 << 22, 1 << 16))
    previous = signal.signal(signal.SIGALRM, signal.default_int_handler)
    try:
        signal.setitimer(signal.ITIMER_REAL, 0.1)
        with pytest.raises(KeyboardInterrupt):
            bloscpy.save(path, endless, nthreads=nthreads)
    finally:
        signal.signal(signal.SIGALRM, previous)
    assert list(path.parent.iterdir()) == [path]
    assert bloscpy.load(path).tolist() == [0, 1, 2]


def test_file_objects_and_buffers():
    array = sample((50, 60), "f4")
    file = io.BytesIO(b"prefix")
    file.seek(6)
    bloscpy.save(file, array, chunks=(20, 20))
    file.seek(6)
    assert_same(bloscpy.load(file), array)
    frame = file.getvalue()[6:]
    for buffer in (bytearray(frame), memoryview(frame), np.frombuffer(frame, "u1"), frame + b"x"):
        assert_same(bloscpy.unpack(buffer), array)


@pytest.mark.parametrize("library", ["zarr", "h5py", "dask.array"])
def test_streams_from_other_arrays(library, path, monkeypatch, capsys):
    module = pytest.importorskip(library)
    monkeypatch.setattr("bloscpy._grid.slabs._SLAB_NBYTES", 20_000)
    monkeypatch.setattr("bloscpy._grid.shapes._CHUNK_NBYTES", 4_000)
    array = sample((30, 70, 50), "i4")
    if library == "zarr":
        source = module.create_array({}, data=array, chunks=(7, 20, 9))
    elif library == "h5py":
        source = module.File(io.BytesIO(), "w").create_dataset("a", data=array, chunks=(7, 20, 9))
    else:
        source = module.from_array(array, chunks=(7, 20, 9))
    bloscpy.save(path, source, progress=True)
    assert_same(bloscpy.load(path), array)
    assert blosc2.open(str(path), mode="r").chunks == (7, 20, 9)
    assert "100%" in capsys.readouterr().err


def test_default_blocks_leave_little_padding():
    with bloscpy.create(None, (17, 96, 192), "f4") as array:
        assert array.blocks == (3, 96, 192)
