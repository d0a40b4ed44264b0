"""What earlier releases stored still opens, whole. Never rewrite a fixture to make this pass."""

import hashlib
import json
import shutil
from pathlib import Path

import numpy as np
import pytest
import zarr

import bloscpy
from tests.fixtures.added_in_0_2 import LOSSY, RICH_ATTRS, STREAMS
from tests.fixtures.content import ATTRS, CHUNKS, EDITED, FIELD, PIECES, SAVED

RELEASES = ["0.1", "0.2"]
NUMERIC = Path(__file__).parent / "fixtures" / "0.2" / "numeric"


@pytest.fixture(params=RELEASES)
def folder(request):
    return Path(__file__).parent / "fixtures" / request.param


@pytest.fixture(params=RELEASES[1:])
def later_folder(request):
    return Path(__file__).parent / "fixtures" / request.param


@pytest.mark.parametrize("name", CHUNKS)
def test_chunks(folder, name):
    chunk = (folder / f"{name}.chunk").read_bytes()
    _, settings, expected = CHUNKS[name]
    assert bloscpy.decompress(chunk) == bytes(expected)
    assert bloscpy.chunk_info(chunk).checksum == settings.get("checksum", False)


@pytest.mark.parametrize("name", SAVED)
def test_saved_arrays(folder, name):
    expected, arguments = SAVED[name]
    loaded = bloscpy.load(folder / f"{name}.b2frame")
    assert loaded.dtype == expected.dtype
    assert np.array_equal(loaded, expected)
    with bloscpy.open(folder / f"{name}.b2frame") as array:
        assert dict(array.attrs) == arguments.get("attrs", {})
        report = array.verify()
    assert report.ok and report.metadata_checked
    assert bool(report.unchecked) == (name == "array-unchecked")


@pytest.mark.parametrize("kind", ["contiguous", "sparse"])
def test_frames_open_and_can_still_be_edited(folder, kind, tmp_path):
    copy = shutil.copytree(folder, tmp_path / "copy")
    with bloscpy.open(copy / f"pieces-{kind}.b2frame", "r+") as frame:
        assert (frame[:], dict(frame.meta), dict(frame.attrs)) == (PIECES, {"source": 7}, ATTRS)
        frame.append(b"more")
    assert bloscpy.load(copy / f"pieces-{kind}.b2frame").tobytes() == b"".join(PIECES) + b"more"
    with bloscpy.open(copy / f"edited-{kind}.b2frame", "r+") as array:
        assert np.array_equal(array[:], EDITED)
        array.resize((41, 40))
    assert (bloscpy.load(copy / f"edited-{kind}.b2frame")[40] == -1).all()


def test_the_command_gives_back_its_input(folder, cli):
    restored = cli("decompress", str(folder / "fortran.npy.b2frame"), "-").out
    assert restored == (folder / "fortran.npy").read_bytes()


@pytest.mark.parametrize(
    "name", ["format2", "format3", "sharded", "drop-in", "blocks", "blocksize"]
)
def test_zarr_stores(folder, name):
    stored = zarr.open_array(folder / f"{name}.zarr", mode="r")
    assert np.array_equal(stored[:], FIELD)
    assert np.array_equal(stored[21:23, 3:5], FIELD[21:23, 3:5])


def test_numeric_chunks():
    hashes = json.loads((NUMERIC / "sha256.json").read_text())
    found = {path.stem: bloscpy.decompress(path.read_bytes()) for path in NUMERIC.glob("*.chunk")}
    assert {name: hashlib.sha256(content).hexdigest() for name, content in found.items()} == hashes


def test_numeric_arrays():
    assert np.array_equal(bloscpy.load(NUMERIC / "field.b2nd"), FIELD)
    assert np.array_equal(zarr.open_array(NUMERIC / "field.zarr", mode="r")[:], FIELD)


@pytest.mark.parametrize("name", STREAMS)
def test_bare_streams(later_folder, name):
    codec = bloscpy.codecs.get(name.split(".")[1])
    assert codec.decode((later_folder / name).read_bytes(), len(STREAMS[name])) == STREAMS[name]


@pytest.mark.parametrize("name", LOSSY)
def test_lossy_filters_that_the_header_does_not_list(later_folder, name, tmp_path):
    given, _, expected = LOSSY[name]
    with bloscpy.open(shutil.copy(later_folder / f"{name}.b2frame", tmp_path), "r+") as array:
        array.append(given)
        array.flush()
        assert np.array_equal(array[:], np.concatenate([expected, expected]))


def test_attributes_of_every_kind_stay_as_the_array_grows(later_folder, tmp_path):
    path = shutil.copy(later_folder / "one-row.b2frame", tmp_path)
    with bloscpy.open(path, "r+") as array:
        array.append(FIELD[1:])
    with bloscpy.open(path) as array:
        assert np.array_equal(array[:], FIELD)
        assert array.chunks[0] > 1
        found = dict(array.attrs)
    np.testing.assert_equal(found, RICH_ATTRS)
    assert all(type(found[name]) is type(value) for name, value in RICH_ATTRS.items())
