"""Files that any release of python-blosc2 made or edited, and what it makes of our edits."""

import json
import os
import subprocess
import sys
from contextlib import suppress
from pathlib import Path

import blosc2
import numpy as np
import pytest

import bloscpy
from bloscpy import UnsupportedFormatError
from tests.support import windows
from tests.support.frames import assert_same, peer
from tests.support.samples import ROOT, data_folder

OLD_RELEASES = os.environ.get("BLOSCPY_OLD_RELEASES")
PYTHONS = {"newest": Path(sys.executable)}
if OLD_RELEASES:
    PYTHONS |= {
        path.parents[1].name: path for path in sorted(Path(OLD_RELEASES).glob("*/bin/python"))
    }
both_kinds = pytest.mark.parametrize("sparse", [False, True])


@pytest.fixture(autouse=True)
def without_syncing(monkeypatch):
    monkeypatch.setattr(os, "fsync", lambda descriptor: None)


def run(python, *arguments):
    script = ROOT / "tests/support/their_files.py"
    result = subprocess.run([python, "-P", script, *arguments], capture_output=True, text=True)
    assert result.returncode == 0, result.stderr[-2000:]


def the_newest_reads(path, chunks):
    with suppress(RuntimeError, ValueError):
        theirs = peer(path)
        return [theirs.decompress_chunk(n) for n in range(theirs.nchunks)] == chunks
    return False


def check_and_edit_frame(path, note):
    chunks = [bytes.fromhex(chunk) for chunk in json.loads(note.read_text())]
    if not the_newest_reads(path, chunks):  # Then it is no valid file.
        note.unlink()
        return False
    with bloscpy.open(path) as frame:
        assert list(frame) == chunks, path
        assert frame.read(3) == bloscpy.load(path).tobytes()[3:] == b"".join(chunks)[3:]
        assert frame.verify().ok and list(bloscpy.Frame.from_bytes(frame.to_bytes())) == chunks
    with bloscpy.open(path, "r+") as frame:
        frame.insert(0, b"ours" * 16)
    assert list(bloscpy.open(path)) == [b"ours" * 16, *chunks]
    note.write_text(json.dumps([chunk.hex() for chunk in bloscpy.open(path)]))
    if (
        bloscpy.open(path).chunksize is None
    ):  # Old releases cannot read such frames as we write them.
        note.unlink()
    return True


def check_and_edit_array(path, note):
    expected = np.load(note)
    assert_same(bloscpy.load(path), expected)
    if not path.name.startswith("array"):
        note.unlink()
        return
    row = np.ones((1, *expected.shape[1:]), expected.dtype)
    with bloscpy.open(path, "r+") as array:
        assert array.verify().ok
        array.append(row)
    np.save(note, np.concatenate([expected, row], dtype=row.dtype))
    assert_same(bloscpy.load(path), np.load(note))


@pytest.mark.parametrize("release", PYTHONS)
def test_their_files_open_and_they_read_our_edits(release, tmp_path):
    run(PYTHONS[release], tmp_path)
    frames, arrays = list(tmp_path.glob("*.json")), list(tmp_path.glob("*.npy"))
    assert sum(check_and_edit_frame(note.with_suffix(""), note) for note in frames) > 40
    assert len(arrays) > 30
    for note in arrays:
        check_and_edit_array(note.with_suffix(""), note)
    refused = list(tmp_path.glob("*.refused"))
    assert refused or release.startswith("2.")
    for note in refused:
        with pytest.raises(UnsupportedFormatError, match=r"object of kind|python-blosc2"):
            bloscpy.load(note.with_suffix(""))
    run(PYTHONS[release], tmp_path, "--read")


def test_odd_files_from_their_repositories():
    folder = data_folder("foreign")
    for name in ("legacy_a.b2nd", "b2nd_without_dtype.b2nd"):
        assert_same(bloscpy.load(folder / name), peer(folder / name)[...])
    for name, cause in {
        "legacy_lazyexpr.b2nd": "LazyArray",
        "legacy_lazyudf.b2nd": "LazyArray",
        "caterva.cat": "caterva",
        "example_item_prices.b2nd": "typesize of 4",
    }.items():
        with pytest.raises(bloscpy.BloscError, match=cause):
            bloscpy.load(folder / name)
        assert bloscpy.Frame.open(folder / name).verify().ok


def test_other_objects_are_not_opened_as_arrays_or_edited(tmp_path):
    base = blosc2.asarray(np.arange(6.0), urlpath=str(tmp_path / "a.b2nd"))
    (base + base).save(str(tmp_path / "sum.b2nd"))
    for mode in ("r", "r+"):
        with pytest.raises(UnsupportedFormatError, match="saved expression"):
            bloscpy.open(tmp_path / "sum.b2nd", mode)
    blosc2.ObjectArray(urlpath=str(tmp_path / "objects"), mode="w").append("a")
    with bloscpy.open(tmp_path / "objects", "r+") as frame:
        with pytest.raises(UnsupportedFormatError, match="vlarray"):
            frame.append(b"not MessagePack")
        assert len(frame) == 1


@both_kinds
def test_their_open_handles_notice_every_commit(sparse, tmp_path):
    path, rng, handles = tmp_path / "a", np.random.default_rng(0), []
    for turn in range(24):
        model = rng.integers(0, 256, (3, 2000), "u1")  # Noise keeps all chunks of one length.
        if turn % 8 == 0 and (sparse or not handles or not windows.is_on()):
            shapes = {"chunks": (1, 2000), "sparse": sparse, "overwrite": True}
            writer = bloscpy.create(path, model.shape, "u1", **shapes)
        else:
            writer = bloscpy.open(path, "r+")
        with writer:
            for row in rng.permutation(3):
                writer[row] = model[row]
        handles.append(peer(path))
        assert np.array_equal(handles[-1][...], model)
        # Each has slept through another number of commits.
        assert np.array_equal(handles[turn // 2][...], model)


@pytest.mark.posix("cannot rename or replace an open file")
def test_their_open_handles_notice_a_save_of_the_same_length(tmp_path):
    model = np.random.default_rng(0).integers(0, 256, (2, 2000), "u1")
    model[0, 1000:] = 0
    bloscpy.save(tmp_path / "a", model, (1, 2000))
    theirs = peer(tmp_path / "a")
    assert np.array_equal(theirs[...], model)
    assert len(bloscpy.pack(model[::-1], (1, 2000))) == (tmp_path / "a").stat().st_size
    bloscpy.save(tmp_path / "a", model[::-1], (1, 2000))
    assert np.array_equal(theirs[...], model[::-1])
    assert np.array_equal(bloscpy.load(tmp_path / "a"), model[::-1])


def test_their_query_index_is_never_left_wrong(tmp_path, cli):
    rows = np.arange(1000).view([("k", "i8")])
    blosc2.asarray(rows, urlpath="a.b2nd").create_index(field="k")
    with bloscpy.open("a.b2nd", "r+") as array:
        for edit in (
            lambda: array.resize(5),
            lambda: array.append(rows),
            lambda: array.__setitem__(0, 1),
        ):
            with pytest.raises(UnsupportedFormatError, match="query index"):
                edit()
        array.attrs["note"] = "no item changes"
    cli("repack a.b2nd b.b2nd --chunks 100")
    assert list(bloscpy.open("b.b2nd").attrs) == ["note"]
    peer("a.b2nd", "a").drop_index(field="k")
    with bloscpy.open("a.b2nd", "r+") as array:
        array[:10] = 5000
    assert len(peer("a.b2nd")["k >= 5000"][:]) == 10


def test_settings_that_we_cannot_write_with_are_refused_at_the_call(tmp_path):
    cparams = {"filters": [blosc2.Filter.TRUNC_PREC], "filters_meta": [20]}
    blosc2.asarray(np.ones(100, "c8"), urlpath=str(tmp_path / "a"), cparams=cparams)
    with bloscpy.open(tmp_path / "a", "r+") as array:
        array.attrs["note"] = "kept"
        for edit in (
            lambda: array.__setitem__(0, 2),
            lambda: array.append(2),
            lambda: array.resize(3),
        ):
            with pytest.raises(UnsupportedFormatError, match="cannot be used for writing"):
                edit()
    stored = bloscpy.open(tmp_path / "a")
    assert (stored.attrs["note"], stored.shape) == ("kept", (100,))
    assert_same(stored[...], peer(tmp_path / "a")[...])
