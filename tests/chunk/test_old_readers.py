"""Real python-blosc2 releases, from 2.3 to the newest, read what we write by each of their routes.

The old ones are found through BLOSCPY_OLD_RELEASES; see .ci/old-releases.
"""

import json
import os
import subprocess
import sys
from pathlib import Path

import blosc2
import numpy as np
import pytest

import bloscpy
from bloscpy import _native, _settings

READER = Path(__file__).with_name("peer_reader.py")
RANDOM = np.random.default_rng(3)
WALK = (5000 + np.cumsum(RANDOM.integers(-3, 4, 24_000))).astype("i4")
FLOATS = (WALK / 7).astype("f4")
WORDS = np.array(["alpha", "beta", "añb"])[RANDOM.integers(0, 3, 24_000)]
CURVE = np.cumsum(np.cumsum(RANDOM.integers(-3, 4, 24_000))).astype("i2")
CHANNELS = np.cumsum(RANDOM.normal(0, 0.3, (8001, 3)), axis=0) + np.array([10, 90, 200])
GREY = (RANDOM.integers(90, 170, (8001, 1)) + CHANNELS // 8).astype("u1")
SHUFFLE_DELTA = ["shuffle", "bytedelta"]

# Each of these tempts a writer into something that some release misreads.
CASES = {
    "text": (WORDS, {}),
    "text-shuffled": (WORDS, {"codec": "zstd", "filters": SHUFFLE_DELTA}),
    "curve": (CURVE, {}),
    "curve-small": (CURVE, {"clevel": 9}),
    "pixels": (CHANNELS.astype("u1"), {}),
    "pixels-fast": (CHANNELS.astype("u1"), {"clevel": 1}),
    "grey-pixels": (GREY, {}),
    "points": (CHANNELS.astype("f4"), {}),
    "points-cut": (CHANNELS.astype("f4").ravel()[:-1], {}),
    "wide-items": (WALK[:3000].astype("S200"), {"filters": SHUFFLE_DELTA}),
    "three-filters": (CURVE, {"codec": "lz4", "filters": [*SHUFFLE_DELTA, "bytedelta"]}),
    "delta": (WALK, {"codec": "zlib", "filters": ["delta", *SHUFFLE_DELTA]}),
    "late-delta": (WALK, {"codec": "blosclz", "filters": ["shuffle", "delta"]}),
    "bits": (WALK[:-3], {"codec": "lz4hc", "filters": ["bitshuffle", "bytedelta"]}),
    "int_trunc": (WALK, {"filters": [("int_trunc", 30), *SHUFFLE_DELTA]}),
    "int_trunc-cleared": (WALK, {"filters": [("int_trunc", -2)]}),
    "trunc_prec-cleared": (FLOATS, {"filters": [("trunc_prec", -10), *SHUFFLE_DELTA]}),
    "stored": (WALK, {"clevel": 0, "checksum": False, "filters": SHUFFLE_DELTA}),
    "constant": (np.full(24_000, 2.5), {}),
    "zeros": (np.zeros(24_000), {}),
}

# What the newest release writes and older ones fail on: filters, their meta, and a word of our
# warning. The first is harmless.
FILTER = blosc2.Filter
TROUBLES = {
    "none": ([FILTER.SHUFFLE, FILTER.BYTEDELTA], [0, 4], None),
    "shuffle-width": ([FILTER.SHUFFLE], [2], "shuffle with a width"),
    "partial-plane": ([FILTER.SHUFFLE, FILTER.BYTEDELTA], [0, 7], "part of an item"),
    "three": ([FILTER.SHUFFLE, FILTER.BYTEDELTA, FILTER.BYTEDELTA], [0, 4, 4], "three filters"),
    "delta": ([FILTER.DELTA], [0], "several blocks"),
    "late-delta": ([FILTER.SHUFFLE, FILTER.DELTA], [0, 0], "after another filter"),
    "int_trunc": ([FILTER.INT_TRUNC], [32], "int_trunc"),
}


def write_cases(folder):
    for name, (array, settings) in CASES.items():
        small_blocks = {"blocksize": 2000 * array.itemsize}
        chunk = bloscpy.compress(array, **settings)
        expected = np.frombuffer(bloscpy.decompress(chunk), array.dtype).reshape(array.shape)
        lossless = not any(isinstance(entry, tuple) for entry in settings.get("filters", ()))
        assert (expected.tobytes() == array.tobytes()) == lossless
        for stem in (f"ours-{name}", f"ours-{name}-parts"):
            np.save(folder / stem, expected)
        (folder / f"ours-{name}.chunk").write_bytes(chunk)
        (folder / f"ours-{name}-parts.chunk").write_bytes(
            bloscpy.compress(array, **settings, **small_blocks)
        )
        bloscpy.save(folder / f"ours-{name}.b2nd", array, **settings, **small_blocks)
        parts = folder / f"ours-{name}-parts"
        options = {"chunks": (6000, *array.shape[1:]), "sparse": True, **settings, **small_blocks}
        with bloscpy.create(f"{parts}.b2nd", array.shape, array.dtype, **options) as stored:
            stored[:] = array
        items = array.ravel()
        for path, sparse in ((folder / f"ours-{name}.b2frame", False), (f"{parts}.b2frame", True)):
            chunksize = 15_000 * array.itemsize
            bloscpy.Frame.create(path, chunksize, sparse=sparse, **settings, **small_blocks).close()
            for start in range(0, items.size, 15_000):
                with bloscpy.Frame.open(path, "r+") as frame:
                    frame.append(items[start : start + 15_000])

    waves = (FLOATS + 1j * FLOATS[::-1]).astype("c8")
    for name, filters in (("halves", None), ("halves-lossy", [("trunc_prec", 9), "shuffle"])):
        path = folder / f"ours-{name}.b2nd"
        bloscpy.save(path, waves, (12_000,), (2400,), typesize=4, filters=filters)
        kept = waves.view("u4") >> 14 << 14 if filters else waves
        np.save(path.with_suffix(".npy"), kept.view("c8"))

    ragged = WALK.tobytes()[:-1]
    np.save(folder / "ours-ragged", np.frombuffer(ragged, "u1"))
    chunk = bloscpy.compress(ragged, typesize=4, filters=SHUFFLE_DELTA, blocksize=8000)
    (folder / "ours-ragged.chunk").write_bytes(chunk)


def write_corpus(folder):
    root = os.environ.get("BLOSCPY_TEST_DATA")
    for path in Path(root).glob("*arrays/*.npz") if root else ():
        array = np.load(path)["data"]
        np.save(folder / f"corpus-{path.stem}", array)
        bloscpy.save(folder / f"corpus-{path.stem}.b2nd", array)
        (folder / f"corpus-{path.stem}.chunk").write_bytes(bloscpy.compress(array))


def write_troubles(folder):
    for name, (filters, meta, _) in TROUBLES.items():
        cparams = {"filters": filters, "filters_meta": meta}
        path = str(folder / f"theirs-{name}.b2nd")
        blosc2.asarray(WALK, urlpath=path, chunks=(12_000,), blocks=(2400,), cparams=cparams)
        np.save(folder / f"theirs-{name}", WALK)


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("stored")
    write_cases(folder)
    write_corpus(folder)
    write_troubles(folder)
    return folder


@pytest.fixture(scope="module")
def failures(folder):
    """For each stored file, what went wrong by release and route."""
    pythons = {"newest": sys.executable}
    if root := os.environ.get("BLOSCPY_OLD_RELEASES"):
        pythons |= {path.parents[1].name: path for path in Path(root).glob("*/bin/python")}
        assert len(pythons) > 1, f"{root} holds no releases"
    readers = {
        release: subprocess.Popen([python, "-I", READER, folder], stdout=subprocess.PIPE)
        for release, python in pythons.items()
    }
    found = {}
    for release, reader in readers.items():
        for name, routes in json.loads(reader.communicate(timeout=200)[0]).items():
            failed = {f"{release} {route}": how for route, how in routes.items() if how != "ok"}
            found.setdefault(name, {}).update(failed)
    return found


@pytest.mark.parametrize("kind", ["ours", "corpus"])
def test_every_release_reads_what_we_write(failures, kind):
    outcomes = {name: failed for name, failed in failures.items() if name.startswith(kind)}
    if kind == "corpus" and not outcomes:
        pytest.skip("BLOSCPY_TEST_DATA is not set")
    assert outcomes
    assert {name: failed for name, failed in outcomes.items() if failed} == {}


def trouble(chunk, frame_typesize=None):
    header = _native.inspect_chunk(_native.readable(chunk))
    return _settings.old_reader_trouble(header, frame_typesize)


@pytest.mark.parametrize("name", TROUBLES)
def test_we_warn_of_what_old_releases_fail_on(folder, failures, name):
    stored = blosc2.open(str(folder / f"theirs-{name}.b2nd"), mode="r").schunk
    warning, words = trouble(stored.get_chunk(0), stored.typesize), TROUBLES[name][2]
    assert warning is None if words is None else words in warning
    if "BLOSCPY_OLD_RELEASES" in os.environ:
        assert bool(failures[f"theirs-{name}.b2nd"]) == (words is not None)


def test_we_do_not_warn_of_our_own(folder):
    assert {trouble(path.read_bytes()) for path in folder.glob("*.chunk")} == {None}
    for path in folder.glob("ours-*.b2*"):
        stored = blosc2.open(str(path), mode="r")
        stored = getattr(stored, "schunk", stored)
        assert trouble(stored.get_chunk(0), stored.typesize) is None, path.name


def test_a_typesize_other_than_the_frames_is_trouble():
    chunk = bloscpy.compress(WALK, typesize=2)
    assert "typesize" in trouble(chunk, 4)
    assert trouble(chunk, 2) is trouble(bloscpy.compress(WALK, typesize=300), 300) is None


@pytest.mark.parametrize("bits", [1, 30, 64, -1, -63])
def test_int_trunc_is_reported_as_given(bits):
    filters = [("int_trunc", bits), "shuffle"]
    chunk = bloscpy.compress(WALK.astype("i8") << 50, filters=filters)
    assert bloscpy.chunk_info(chunk).filters == filters
