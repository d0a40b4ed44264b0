"""Keys and values of every kind, good and bad: the result or the error is NumPy's."""

import io
import warnings

import numpy as np
import pytest

import bloscpy
from bloscpy._grid.single_chunk import SelectionRead, encode_chunk
from bloscpy._settings import Settings
from tests.support.frames import assert_same, sample


def random_item(rng, length):
    def position():
        return int(rng.integers(-length - (rng.random() < 0.1), length + (rng.random() < 0.1) or 1))

    def bound():
        return None if rng.random() < 0.4 else int(rng.integers(-length - 2, length + 3))

    makers = [
        position,
        lambda: np.int16(position()),
        *[lambda: slice(bound(), bound(), rng.choice([None, 1, 2, 5, -1, -3, 2**70]))] * 4,
        lambda: None,
        lambda: ...,
        lambda: [position() for _ in range(rng.choice([0, 1, 3]))],
        lambda: np.array([position() for _ in range(3)], "i1"),
        lambda: np.array([[position()], [position()]]),
        lambda: np.array(position()),
        lambda: rng.random(length + (rng.random() < 0.1)) < 0.4,
        lambda: bool(rng.random() < 0.8),
    ]
    return makers[rng.integers(len(makers))]()


def random_key(rng, shape):
    if rng.random() < 0.1:
        return rng.random(shape[: rng.integers(len(shape) + 1)]) < 0.3
    lengths = [*shape, 3][: rng.integers(len(shape) + 2)]
    key = tuple(random_item(rng, length) for length in lengths)
    return key[0] if len(key) == 1 and rng.random() < 0.5 else key


def outcome(function, *arguments):
    try:
        with warnings.catch_warnings(action="error", category=DeprecationWarning):
            return function(*arguments)
    except DeprecationWarning:  # NumPy 1 only warns of a bad index if the result is empty.
        return IndexError
    except (IndexError, TypeError, ValueError, OverflowError, KeyError) as error:
        return type(error)


def assert_same_outcome(actual, expected):
    if isinstance(expected, type) or expected is None:
        assert actual is expected
    else:
        assert_same(actual, expected)


CASES = [
    ((), (), ()),
    ((23,), (10,), (4,)),
    ((9, 8), (4, 8), (2, 8)),
    ((7, 6, 9), (4, 5, 6), (3, 2, 4)),
    ((3, 0, 4), (2, 2, 2), (1, 2, 2)),
    ((3, 4, 3, 5), (2, 3, 3, 4), (2, 1, 2, 3)),
]


@pytest.mark.parametrize(("shape", "chunks", "blocks"), CASES)
@pytest.mark.parametrize("source", ["file", "file object"])
def test_random_reads(shape, chunks, blocks, source, tmp_path, monkeypatch):
    monkeypatch.setattr("bloscpy._storage.read.fetching._CHEAPER_THAN_A_REQUEST", 0)
    rng, model = np.random.default_rng(len(shape)), sample(shape, "i4")
    if model.ndim:
        model[: chunks[0]] = 0
    bloscpy.save(tmp_path / "a", model, chunks, blocks)
    location = tmp_path / "a" if source == "file" else io.BytesIO((tmp_path / "a").read_bytes())
    with bloscpy.open(location) as array:
        for _ in range(600 if source == "file" else 200):
            key = random_key(rng, shape)
            assert_same_outcome(outcome(array.__getitem__, key), outcome(model.__getitem__, key))


@pytest.mark.parametrize(("shape", "chunks", "blocks"), CASES)
def test_random_assignments(shape, chunks, blocks):
    rng, model = np.random.default_rng(len(shape)), np.zeros(shape, "i4")
    array = bloscpy.create(None, shape, "i4", 0, chunks, blocks, codec="lz4")
    for turn in range(400):
        key = random_key(rng, shape)
        target = np.shape(outcome(model.__getitem__, key))
        lengths = [rng.choice([n, 1, 2], p=[0.8, 0.15, 0.05]) for n in target]
        value = rng.integers(0, 999, lengths[rng.integers(3) // 2 :]).astype(
            rng.choice(["i4", "f8"])
        )
        expected = outcome(model.__setitem__, key, value)
        assert_same_outcome(outcome(array.__setitem__, key, value), expected)
        if turn % 10 == 9:
            assert_same(array[...], model)


@pytest.mark.parametrize(
    "key",
    [
        1.0,
        "x",
        [0.5],
        np.array([1.0]),
        np.array([]),
        slice(0, 1, 0),
        slice("a"),
        {0},
        2**80,
        (0, ..., ...),
        [[0], [1, 2]],
        range(2),
        ((0, 1), 2),
    ],
    ids=repr,
)
def test_odd_keys(key):
    model = sample((4, 5), "i2")
    array = bloscpy.open(io.BytesIO(bloscpy.pack(model)))
    assert_same_outcome(outcome(array.__getitem__, key), outcome(model.__getitem__, key))


@pytest.mark.parametrize("dtype", ["u1", "f4", "?", "U3", "M8[D]", "i2,f4"])
def test_casting(dtype):
    values = [
        *(1, 300, -1, 2.7, float("nan"), 1j, "12", "word", b"7", None, True, np.int64(300), (1, 2)),
        *([1, 2, 3], [1, 300, 3], [1, 2], [[1, 2, 3]], np.array([[1.5, 2, 300]]), range(3)),
        *("2020-01-02", np.datetime64("2020"), np.array([1, "x", 3], object), np.array(5.5)),
    ]
    model, array = np.zeros((2, 3), dtype), bloscpy.create(None, (2, 3), dtype, chunks=(2, 2))
    for key in ((0, 1), np.s_[:, :], ([0, 1, 1], [0, 1, 2])):
        for value in values:
            before = model.copy()
            with warnings.catch_warnings(action="ignore"):
                expected = outcome(model.__setitem__, key, value)
                actual = outcome(array.__setitem__, key, value)
            assert (actual is None) == (expected is None), (key, value)
            if key == (0, 1):
                assert actual is expected
            model = before if expected else model
            assert_same(array[...], model)


def test_plain_keys_take_the_short_way(tmp_path, monkeypatch):
    model = sample((7, 6, 9), "M8[s]")
    bloscpy.save(tmp_path / "a", model, (4, 5, 6), (3, 2, 4))
    monkeypatch.setattr("bloscpy._grid.select", None)
    with bloscpy.open(tmp_path / "a") as array:
        for key in (-1, np.s_[2:6], np.s_[np.int64(3), -5:, :99], np.s_[6, 5, 8], ()):
            assert_same(array[key], model[key])


def test_fields():
    model = sample((5, 4), np.dtype([("a", "u1"), ("b", "f8", (2,))], align=True))
    array = bloscpy.create(None, model.shape, model.dtype, chunks=(2, 3))
    array[...] = model
    array["a"] = model["a"] = np.arange(4)
    array[1, 1:] = model[1, 1:] = (9, [1, 2])
    for key in ("a", "b", ["b", "a"], "c", ["c"], (1, 2)):
        assert_same_outcome(outcome(array.__getitem__, key), outcome(model.__getitem__, key))


def test_many_points_and_blocks_on_threads(tmp_path):
    rng, model = np.random.default_rng(0), sample((700, 900), "i4")
    bloscpy.save(tmp_path / "a", model, (20, 30), (2, 10), codec="lz4")
    with bloscpy.open(tmp_path / "a", nthreads=3) as array:
        rows, columns = rng.integers(0, 700, (2, 9000))
        for key in (
            model % 5 == 0,
            (rows, columns),
            rows[:50],
            np.s_[::-1, columns[:50]],
            np.s_[1::3],
        ):
            assert_same(array[key], model[key])


@pytest.mark.parametrize("settings", [{"checksum": True}, {"clevel": 0}, {"filters": ("delta",)}])
def test_one_chunk_fetched_by_the_caller(settings):
    rng, shape, blocks = np.random.default_rng(1), (20, 30, 10), (3, 16, 10)
    model = sample(shape, "f8")
    chunk = encode_chunk(model, shape, blocks, Settings(**settings))

    def select(key):
        read, rounds = SelectionRead(key, shape, blocks, model.dtype), []
        while ranges := read.needed(gap=0):
            rounds.append(sum(stop - start for start, stop in ranges))
            for start, stop in ranges:
                read.supply(start, stop, chunk[start:stop])
        select.rounds = rounds
        return read.result()

    for _ in range(100):
        key = random_key(rng, shape)
        assert_same_outcome(outcome(select, key), outcome(model.__getitem__, key))
    assert_same(select(np.s_[7, :5]), model[7, :5])
    assert len(select.rounds) == 2
    assert sum(select.rounds) < len(chunk) / 4
    chunk = chunk[:-10]
    with pytest.raises(bloscpy.CorruptDataError, match="cut"):
        select(-1)


@pytest.mark.parametrize("codec", ["lz4", "blosclz", "auto"])
@pytest.mark.parametrize("filters", [["shuffle"], ["shuffle", "bytedelta"], ["bitshuffle"]])
def test_parts_of_large_blocks(codec, filters, tmp_path):
    rng = np.random.default_rng(0)
    model = (np.arange(40 * 50 * 60) // 9 + rng.integers(0, 2, 40 * 50 * 60)).reshape(40, 50, 60)
    bloscpy.save(tmp_path / "a", model, (40, 40, 40), (20, 19, 33), codec=codec, filters=filters)
    with bloscpy.open(tmp_path / "a") as array:
        for corner, sides, steps in rng.integers([[0], [1], [1]], [[40], [12], [3]], (80, 3, 3)):
            key = tuple(map(slice, corner, corner + sides, steps))
            assert_same(array[key], model[key])
