"""Masks, lists and fields of many items: NumPy's results, in little memory."""

import tracemalloc

import numpy as np
import pytest

import bloscpy
from tests.support.frames import assert_same, sample


def random_key(rng, shape):
    def listed(length, *shape):
        return rng.integers(-length, length, shape).astype(rng.choice(["i1", "i4", "i8"]))

    kind, first = rng.integers(4), int(rng.integers(len(shape)))
    key = [rng.choice([slice(None), slice(None, None, -2), slice(1, None), n // 2]) for n in shape]
    axes = sorted(rng.choice(len(shape), rng.integers(1, len(shape) + 1), replace=False))
    if kind == 0:
        stop = rng.integers(first, len(shape)) + 1
        key[first:stop] = [rng.random(shape[first:stop]) < rng.choice([0.05, 0.5, 1])]
    elif kind == 1:
        for axis in axes:
            key[axis] = listed(shape[axis], 3, 40)
    else:  # Crossed lists, some of which may run together.
        for axis in axes:
            side = axes.index(axis) if kind == 2 else rng.integers(len(axes))
            along = (
                np.sort(listed(shape[axis], 7) % shape[axis])
                if rng.random() < 0.5
                else listed(shape[axis], 7)
            )
            key[axis] = along.reshape(-1, *[1] * (len(axes) - 1 - side))
    return tuple(key)


@pytest.mark.parametrize("seed", range(40))
def test_the_ways_for_many_points_agree_with_numpy(seed, monkeypatch):
    monkeypatch.setattr("bloscpy._grid.plans.FEW_POINTS", 3)
    monkeypatch.setattr("bloscpy._grid.plans._MASK_PIECE", 7)
    monkeypatch.setattr("bloscpy._grid.reading._CACHED_PER_THREAD_NBYTES", 8 ** (seed % 5))
    monkeypatch.setattr("bloscpy._grid.plans._POINTS_PER_LISTED", 2)
    rng = np.random.default_rng(seed)
    shape = tuple(rng.integers(2, 9, rng.integers(1, 5)).tolist())
    chunks = [int(rng.integers(2, n + 2)) for n in shape]
    blocks = [int(rng.integers(1, n + 1)) for n in chunks]
    model = sample(shape, ["i2", "f8", "i2,S3"][seed % 3])
    array = bloscpy.create(None, shape, model.dtype, 0, chunks, blocks, codec="lz4")
    array[...] = model
    for turn in range(8):
        key = random_key(rng, shape)
        assert_same(array[key], model[key])
        value = sample(model[key].shape[turn % 3 :], model.dtype, turn)
        array[key] = model[key] = value
        assert_same(array[...], model)


def test_fields_are_read_and_assigned():
    model = sample((9, 7), [("a", "i2"), ("b", ">f4", (2,)), ("c", [("d", "u1"), ("e", "S2")])])
    array = bloscpy.create(None, model.shape, model.dtype, chunks=(2, 3))
    array[...] = model
    for names, value in (
        ("a", 5),
        ("b", [1, 2]),
        ("a", np.arange(7)),
        (["c", "a"], ((1, b"x"), 2)),
    ):
        array[names] = model[names] = value
        assert_same(array[names], model[names])
        assert_same(array[...], model)
    with pytest.raises(ValueError, match="broadcast"):
        array["a"] = [1, 2]
    with pytest.raises(ValueError, match="no field"):
        array["z"] = 1


CHUNK_NBYTES, SIDE = 1 << 20, 3000


@pytest.mark.parametrize("chunks", [(350, SIDE), (1000, 1000)])
@pytest.mark.parametrize("kind", ["mask", "crossed", "points", "field"])
def test_memory_follows_the_result(kind, chunks):
    rng, dtype = np.random.default_rng(0), "u1,S7" if kind == "field" else "u1"
    key = {
        "mask": lambda: rng.integers(0, 2, (SIDE, SIDE), bool),
        "crossed": lambda: np.ix_(rng.permutation(SIDE)[:2000], np.arange(0, SIDE, 2)),
        "points": lambda: tuple(rng.integers(0, SIDE, (2, 500_000))),
        "field": lambda: "f0",
    }[kind]()
    chunks = (chunks[0] // np.dtype(dtype).itemsize, chunks[1])
    array = bloscpy.create(None, (SIDE, SIDE), dtype, chunks=chunks, codec="lz4", clevel=1)
    tracemalloc.start()
    try:
        array[key] = 1
        found = array[key]
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert (found == 1).all()
    assert peak < 2 * found.nbytes + 10 * CHUNK_NBYTES
