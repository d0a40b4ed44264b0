"""codec="auto": what it picks, what it keeps, and that stock readers take the result."""

import blosc2
import numcodecs
import numpy as np
import pytest

import bloscpy
from tests.support.samples import data_folder

COUNT = 120_000


def make_arrays():
    random = np.random.default_rng(7)
    ramp = np.arange(COUNT)
    walk = np.cumsum(random.integers(-3, 4, (COUNT // 3, 3)), axis=0)
    grey = 128 + random.integers(-40, 40, COUNT // 3)
    records = np.zeros(COUNT // 4, [("id", "i4"), ("value", "f8"), ("tag", "S5")])
    records["id"], records["value"] = ramp[::4], random.normal(size=COUNT // 4).round(1)
    blob = np.zeros(4 * COUNT, "f4")
    blob[50_000:58_000] = random.normal(size=8000)
    return {
        "ramp": ramp,
        "walk": np.cumsum(random.integers(-3, 4, COUNT)).astype("i4"),
        "curve": np.cumsum(np.cumsum(random.integers(-3, 4, COUNT))).astype("i2"),
        "pixels": (walk + np.array([0, 80, 160])).astype("u1"),
        "grey pixels": (grey[:, None] + walk // 8).astype("u1"),
        "noise": random.integers(0, 256, COUNT, "u1"),
        "normal": random.normal(size=COUNT).astype("f4"),
        "categories": random.random(20)[random.integers(0, 20, COUNT)],
        "unpacked": np.round(np.cumsum(random.normal(size=4 * COUNT)) / 3) * 0.0123 + 270.1,
        "two leads": (np.cumsum(walk[:, :2], axis=0) // 50 + np.array([0, 900])).astype("i2"),
        "flags": random.random(COUNT) < 0.3,
        "sparse": random.random(COUNT) * (random.random(COUNT) < 0.01),
        "very sparse": random.random(COUNT) * (random.random(COUNT) < 0.0001),
        "blob": blob,
        "constant": np.full(COUNT, 2.5),
        "tiles": np.resize(random.random(5000), COUNT),
        "steps": np.repeat(random.integers(0, 2**30, COUNT // 200), 200),
        "names": np.array([f"name {n * n}" for n in range(300)])[random.integers(0, 300, 9000)],
        "records": records,
    }


ARRAYS = make_arrays()


def first_chunk(frame):
    return blosc2.from_cframe(frame).schunk.get_chunk(0)


def stock_default_size(array):
    return len(blosc2.compress2(array, typesize=array.itemsize, nthreads=1))


@pytest.mark.parametrize("name", ARRAYS)
def test_stock_readers_take_every_level(name):
    array = ARRAYS[name]
    for clevel in (0, 1, 2, 5, 9):
        chunk = bloscpy.compress(array, clevel=clevel, nthreads=1)
        assert blosc2.decompress2(chunk) == bloscpy.decompress(chunk) == array.tobytes()
        assert bloscpy.compress(array, clevel=clevel, nthreads=3) == chunk
    for clevel in (1, 5):
        chunk = bloscpy.compress(array, clevel=clevel, format="blosc1")
        assert numcodecs.Blosc().decode(chunk) == array.tobytes()
        assert np.array_equal(blosc2.from_cframe(bloscpy.pack(array, clevel=clevel))[:], array)


@pytest.mark.parametrize("name", ARRAYS)
def test_never_much_larger_than_the_stock_default(name):
    assert len(bloscpy.compress(ARRAYS[name])) <= 1.03 * stock_default_size(ARRAYS[name])


def test_sizes_on_the_corpus():
    arrays = [np.load(path)["data"] for path in data_folder("arrays").glob("*.npz")]
    sizes = np.array([[len(bloscpy.compress(a, clevel=n)) for a in arrays] for n in (1, 5, 9)])
    shares = sizes / [stock_default_size(array) for array in arrays]
    assert shares[1].max() <= 1.03
    fast, default, small = np.exp(np.log(shares).mean(axis=1))
    assert small < default < 1 / 1.1 < fast


@pytest.mark.parametrize(
    ("name", "clevel", "codec", "filters"),
    [
        ("walk", 1, "lz4", ["bitshuffle"]),
        ("normal", 5, "zstd", ["shuffle"]),
        ("curve", 5, "zstd", ["shuffle", "bytedelta"]),
        ("categories", 5, "zstd", []),
        ("unpacked", 5, "zstd", []),
        ("unpacked", 9, "zstd", []),
        ("flags", 1, "lz4", ["bitshuffle"]),
    ],
)
def test_the_choice_follows_the_data(name, clevel, codec, filters):
    frame = bloscpy.pack(ARRAYS[name], clevel=clevel)
    for chunk in (bloscpy.compress(ARRAYS[name], clevel=clevel), first_chunk(frame)):
        info = bloscpy.chunk_info(chunk)
        assert (info.codec, info.filters) == (codec, filters)


@pytest.mark.parametrize(
    ("name", "typesize", "filters"),
    [
        ("pixels", 3, ["shuffle", "bytedelta"]),
        ("grey pixels", 3, ["bytedelta", "shuffle"]),
        ("two leads", 4, ["shuffle", "bytedelta"]),
    ],
)
def test_channels_count_as_one_item_only_in_bare_chunks(name, typesize, filters):
    array = ARRAYS[name]
    info = bloscpy.chunk_info(bloscpy.compress(array))
    assert (info.typesize, info.filters) == (typesize, filters)
    told = bloscpy.compress(array, typesize=array.itemsize)
    assert info.cbytes < 0.9 * len(told)
    for chunk in (told, first_chunk(bloscpy.pack(array))):
        assert bloscpy.chunk_info(chunk).typesize == array.itemsize


@pytest.mark.parametrize(
    "given",
    [
        {"filters": []},
        {"filters": ["bitshuffle"]},
        {"filters": [("int_trunc", 30), "delta"]},
        {"blocksize": 6000},
        {"split": False},
        {"typesize": 2},
    ],
    ids=str,
)
@pytest.mark.parametrize("clevel", [1, 5, 8])
def test_given_settings_are_kept(given, clevel):
    info = bloscpy.chunk_info(bloscpy.compress(ARRAYS["walk"], clevel=clevel, **given))
    assert {name: getattr(info, name) for name in given} == given


@pytest.mark.parametrize("typesize", [1, 3, 17, 171, 255])
def test_samples_of_awkward_lengths(typesize):
    for nbytes in (4095, 4096, 4097, 6119, 6121, 24_481):
        data = ARRAYS["curve"].tobytes()[:nbytes]
        for clevel in (5, 9):
            chunk = bloscpy.compress(data, typesize=typesize, clevel=clevel)
            assert blosc2.decompress2(chunk) == data


def test_blocks_are_joined_where_repeats_cross_them():
    noise = np.random.default_rng(1).normal(size=(64, 2048))
    assert bloscpy.chunk_info(bloscpy.compress(noise)).nblocks == 2
    mirrored = np.vstack([noise[:32], -noise[31::-1]])
    chunk = bloscpy.compress(mirrored)
    assert blosc2.decompress2(chunk) == mirrored.tobytes()
    assert len(chunk) < 0.7 * stock_default_size(mirrored)
