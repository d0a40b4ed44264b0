"""The numeric codec wherever a codec is named, and beside other readers and other codecs."""

import json
import os
import subprocess
import sys
from pathlib import Path

import blosc2
import numcodecs
import numpy as np
import pytest
import zarr

import bloscpy
from bloscpy.numcodecs import Blosc2
from bloscpy.zarr import BlockedArrayCodec, Blosc2Codec
from tests.support.samples import run_python

# Rows are noise, and each follows the one above: it takes 2 bits an item with the shape, and
# over 20 without.
_random = np.random.default_rng(0)
FIELD = (_random.integers(0, 2**20, 100) + _random.integers(0, 4, (400, 100)).cumsum(0)) / 100
WITH_THE_SHAPE = FIELD.size * 4 // 8


def test_chunks():
    chunk = bloscpy.compress(FIELD, codec="numeric", checksum=True, blocksize=80_000, nthreads=2)
    info = bloscpy.chunk_info(chunk)
    assert (info.codec, info.filters, info.split, info.nblocks) == ("numeric", [], False, 4)
    assert len(chunk) < WITH_THE_SHAPE
    assert chunk == bloscpy.compress(
        FIELD, codec="NUMERIC", checksum=True, blocksize=80_000, nthreads=1
    )
    assert bloscpy.decompress(chunk, start=79_000, stop=81_001) == FIELD.tobytes()[79_000:81_001]
    with pytest.raises(ValueError, match="blosc1"):
        bloscpy.compress(FIELD, codec="numeric", format="blosc1")


@pytest.mark.parametrize(
    "settings",
    [
        {"filters": ["shuffle"]},
        {"filters": ["delta", "bitshuffle"], "blocksize": 10_000},
        {"split": True},
        {"typesize": 3},
        {"typesize": 4, "blocksize": 1004},
        {"typesize": 800},
        {"clevel": 0},
    ],
    ids=str,
)
def test_other_settings_cost_size_at_most(settings):
    assert (
        bloscpy.decompress(bloscpy.compress(FIELD, codec="numeric", **settings)) == FIELD.tobytes()
    )


def test_lossy_filters_keep_the_values_in_sight():
    noisy = np.sin(FIELD)
    lossy = [("trunc_prec", 8)]
    chunk = bloscpy.compress(noisy, codec="numeric", filters=lossy)
    assert bloscpy.decompress(chunk) == bloscpy.decompress(bloscpy.compress(noisy, filters=lossy))
    assert 8 * len(chunk) / noisy.size < 12


def test_auto_never_picks_it():
    for clevel in (1, 5, 9):
        assert bloscpy.chunk_info(bloscpy.compress(FIELD, clevel=clevel)).codec != "numeric"


def test_arrays_keep_it_when_they_are_edited(tmp_path):
    path = tmp_path / "field.b2nd"
    bloscpy.save(path, FIELD[:200], codec="numeric", chunks=(200, 100), blocks=(200, 50))
    with bloscpy.open(path, "r+") as array:
        array.append(FIELD[200:])
    assert path.stat().st_size < WITH_THE_SHAPE
    header = path.read_bytes()[:0x50]
    assert (header[0x1B] & 15, header[0x4D]) == (6, 188)
    with bloscpy.open(path, "r+") as array:
        array[5, 7] = np.nan
        assert np.array_equal(array[190:210, 45:55], FIELD[190:210, 45:55])
        assert np.isnan(array[5, 7])
        assert array.verify().ok


def test_frames(tmp_path):
    path = tmp_path / "field.b2frame"
    with bloscpy.Frame.create(path, codec="numeric") as frame:
        frame.append(FIELD[:200])
    with bloscpy.open(path, "r+") as frame:
        frame.append(FIELD[200:])
    assert path.stat().st_size < WITH_THE_SHAPE
    assert bloscpy.load(path).tobytes() == FIELD.tobytes()


@pytest.mark.parametrize(
    "arguments",
    [
        {"compressors": Blosc2Codec(codec="numeric")},
        {"serializer": BlockedArrayCodec(codec="numeric"), "compressors": None},
        {"compressors": Blosc2(codec="numeric"), "zarr_format": 2},
    ],
    ids=["bytes", "blocked", "numcodecs"],
)
def test_zarr(tmp_path, arguments):
    stored = zarr.create_array(tmp_path, data=FIELD, chunks=(200, 100), **arguments)
    assert stored.nbytes_stored() < WITH_THE_SHAPE
    assert np.array_equal(zarr.open_array(tmp_path, mode="r")[150:250], FIELD[150:250])


def test_the_command(cli):
    np.save("field.npy", FIELD)
    cli("compress field.npy field.b2nd --codec numeric")
    assert Path("field.b2nd").stat().st_size < WITH_THE_SHAPE
    assert b"numeric" in cli("info field.b2nd").out
    assert cli("decompress field.b2nd -").out == Path("field.npy").read_bytes()


def test_bench_suggests_it_apart(cli, monkeypatch):
    monkeypatch.setattr("bloscpy.cli._bench._SECONDS_PER_TIMING", 1e-9)
    np.save("field.npy", FIELD[:30])
    suggested = json.loads(cli("bench field.npy --json").out)["suggested"]
    assert [name for name, found in suggested.items() if found["codec"] == "numeric"] == ["numeric"]


def pythons():
    root = os.environ.get("BLOSCPY_OLD_RELEASES")
    return [sys.executable, *(sorted(Path(root).glob("*/bin/python")) if root else [])]


STOCK_READER = """
import sys, blosc2
chunk, path = open(sys.argv[1], "rb").read(), sys.argv[2]
array = blosc2.open(path, mode="r")
routes = [
    lambda: blosc2.decompress(chunk),
    lambda: blosc2.decompress2(chunk),
    lambda: array[:],
    lambda: array[3:5, 6:9],
    lambda: array.schunk.decompress_chunk(0),
    lambda: blosc2.ndarray_from_cframe(open(path, "rb").read())[:],
]
for route in routes:
    try:
        route()
        print("outcome: values")
    except Exception:
        print("outcome: error")
"""


def test_stock_readers_fail_with_an_error(tmp_path):
    chunk = bloscpy.compress(FIELD, codec="numeric")
    with pytest.raises(RuntimeError):
        numcodecs.Blosc().decode(chunk)
    (tmp_path / "chunk").write_bytes(chunk)
    bloscpy.save(tmp_path / "field.b2nd", FIELD, codec="numeric")
    commands = [[python, "-I", "-c", STOCK_READER, "chunk", "field.b2nd"] for python in pythons()]
    readers = [
        subprocess.Popen(c, cwd=tmp_path, stdout=subprocess.PIPE, text=True) for c in commands
    ]
    for reader in readers:
        lines = reader.communicate(timeout=100)[0].splitlines()
        assert [line for line in lines if "outcome" in line] == ["outcome: error"] * 6, reader.args


@pytest.mark.parametrize("codec", ["numeric", "brotli"])
def test_python_blosc2_with_our_codecs(tmp_path, codec):
    bloscpy.codecs.register_with_blosc2()
    bloscpy.codecs.register_with_blosc2()
    path = str(tmp_path / "field.b2nd")
    bloscpy.save(path, FIELD, codec=codec, chunks=(200, 100), blocks=(50, 100))
    assert np.array_equal(blosc2.open(path, mode="r")[:], FIELD)
    assert np.array_equal(blosc2.open(path, mode="r", mmap_mode="r")[7:60, 3], FIELD[7:60, 3])

    one_thread = blosc2.CParams(
        codec=bloscpy.codecs.get(codec).id, filters=[], filters_meta=[], nthreads=1
    )
    theirs = blosc2.asarray(FIELD, cparams=one_thread, dparams=blosc2.DParams(nthreads=1))
    assert theirs.schunk.cratio > 1.5
    assert np.array_equal(bloscpy.unpack(theirs.to_cframe()), FIELD)


def test_python_blosc2_reports_damage():
    bloscpy.codecs.register_with_blosc2()
    packed = bytearray(bloscpy.pack(FIELD, codec="numeric"))
    packed[packed.index(bloscpy.codecs.get("numeric").encode(FIELD)[:8])] = 99
    with pytest.raises(RuntimeError):
        blosc2.ndarray_from_cframe(bytes(packed))[:]


TAKE_OVER = """
import sys, zlib, numpy as np, bloscpy
name, number, data, calls = sys.argv[1], int(sys.argv[2]), np.arange(5000), []
def decode(stream, nbytes):
    calls.append(nbytes)
    return zlib.decompress(stream)
if sys.argv[3] == "listed":
    assert "numeric" in bloscpy.codecs.names()
if sys.argv[3] == "used":
    bloscpy.compress(data, codec="numeric")
bloscpy.codecs.register(name, number, zlib.compress, decode)
info = bloscpy.chunk_info(chunk := bloscpy.compress(data, codec=name))
assert (info.codec, info.filters, chunk[22]) == (name, ["shuffle"], number)
assert bloscpy.decompress(chunk) == data.tobytes() and calls
if number != 188:
    ours = bloscpy.compress(data, codec="bloscpy.numeric")
    assert len(ours) < 99 and ours[22] == 188 and bloscpy.decompress(ours) == data.tobytes()
print([name for name in bloscpy.codecs.names() if "numeric" in name])
"""


@pytest.mark.parametrize(
    ("name", "number", "before", "names"),
    [
        ("mine", 188, "nothing", []),
        ("numeric", 188, "used", ["numeric"]),
        ("numeric", 200, "listed", ["numeric", "bloscpy.numeric"]),
    ],
)
def test_a_program_may_take_its_id_or_its_name(name, number, before, names):
    assert run_python(TAKE_OVER, name, number, before) == str(names)


def test_its_name_cannot_change_id_once_it_is_in_use():
    bloscpy.compress(FIELD, codec="numeric")
    with pytest.raises(ValueError, match="taken"):
        bloscpy.codecs.register("numeric", 200, bytes, bytes)


def test_a_plug_in_with_its_id_reads_its_own_chunks(tmp_path):
    (tmp_path / "mine.py").write_text(
        "import zlib, bloscpy\n"
        "def decode(stream, nbytes): return zlib.decompress(stream)\n"
        "def add(): bloscpy.codecs.register('mine', 188, zlib.compress, decode)"
    )
    (info := tmp_path / "mine-1.dist-info").mkdir()
    (info / "METADATA").write_text("Name: mine\nVersion: 1\n")
    (info / "entry_points.txt").write_text("[bloscpy.codecs]\nmine = mine:add\n")
    start = f"import sys, bloscpy; sys.path.append({str(tmp_path)!r}); "
    chunk = run_python(start + "print(bloscpy.compress(b'ab' * 999, codec='mine').hex())")
    assert run_python(start + f"print(len(bloscpy.decompress(bytes.fromhex('{chunk}'))))") == "1998"
