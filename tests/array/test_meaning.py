"""Nothing quietly means something else: comparisons, masks and Dask's tokens."""

import datetime
import os

import dask.array as da
import numpy as np
import pytest
from dask.base import tokenize

import bloscpy
from tests.support import windows

MASKED = np.ma.masked_values([1.0, -999.0], -999.0)


def in_memory(items):
    array = bloscpy.create(None, np.shape(items), np.asarray(items).dtype)
    array[...] = items
    return array


@pytest.mark.parametrize(
    ("items", "other"),
    [
        *(
            ([0, 7], other)
            for other in (0, 7.0, True, np.int8(7), [0, 1], (0, 1), np.array([[7], [0]]))
        ),
        (["a", "b"], "a"),
        ([b"a", b"b"], b"b"),
        (np.array([0, 1], "M8[D]"), datetime.date(1970, 1, 2)),
        ([0, 7], range(2)),
        ([0, 7], da.zeros(2)),
    ],
)
def test_comparisons_are_by_item(items, other):
    array, model = in_memory(items), np.asarray(items)
    for found, expected in ((array == other, model == other), (other != array, other != model)):
        assert np.array_equal(np.asarray(found), np.asarray(expected)) and np.shape(found)


def test_handles_are_equal_only_to_themselves():
    first, second, frame = in_memory([1, 2]), in_memory([1, 2]), bloscpy.Frame.create()
    assert (first == first, first == second, first != second) == (True, False, True)
    assert [None, "name", frame, second, first].index(first) == 4
    assert len({first, second, frame, first}) == 3


class Variable:
    """As netCDF4's: it gives masked arrays by every route."""

    shape, dtype = (2,), MASKED.dtype
    __getitem__ = MASKED.__getitem__

    def __array__(self, dtype=None, copy=None):
        return MASKED


@pytest.mark.parametrize(
    "value",
    [
        MASKED,
        [MASKED],
        [1.0, np.ma.masked],
        np.ma.masked,
        Variable(),
        da.from_array(MASKED, asarray=False),
    ],
    ids=["array", "nested", "item in a list", "item", "variable", "dask"],
)
def test_a_mask_is_never_dropped(value):
    array = in_memory([[5.0, 5.0]])
    for action in (
        lambda: array.append(value),
        lambda: array.__setitem__(..., value),
        lambda: array.__setitem__([0], value),
        lambda: bloscpy.pack(value),
        lambda: bloscpy.create(None, 1, "f8", value),
    ):
        with pytest.raises(TypeError, match="mask"):
            action()
    assert array[...].tolist() == [[5, 5]]


def test_masks_of_records_keys_chunks_and_attributes():
    records = np.ma.array(np.zeros(2, "i4,f4"), mask=[(0, 0), (0, 1)])
    array, frame = in_memory(records.data), bloscpy.Frame.create()
    for action in (
        lambda: array.append(records),
        lambda: array.__setitem__("f1", MASKED),
        lambda: array[np.ma.array([0, 1], mask=[0, 1])],
        lambda: array.attrs.update(a=[MASKED]),
        lambda: frame.append(MASKED),
        lambda: bloscpy.compress(records),
    ):
        with pytest.raises(TypeError, match="mask"):
            action()


def test_nothing_masked_is_just_an_array():
    items = np.ma.array(np.arange(4.0), mask=False)
    array = in_memory(np.zeros(4))
    array[:] = items
    assert array[:].tolist() == bloscpy.unpack(bloscpy.pack(items)).tolist() == [0, 1, 2, 3]
    assert bloscpy.decompress(bloscpy.compress(items)) == items.data.tobytes()
    named_mask = np.ones(2, [("mask", "?")]).view(np.recarray)
    assert bloscpy.unpack(bloscpy.pack(named_mask))["mask"].all()


def test_values_and_keys_may_be_the_array_itself():
    array = in_memory([[1, 0], [0, 1]])
    assert array[array].shape == (2, 2, 2)
    array.append([da.from_array(array)[0].compute(scheduler="sync"), da.from_array(array)[1]])
    array[:] = array
    assert array.shape == (4, 2)


@pytest.mark.parametrize("is_hashed", [True, False])
@pytest.mark.parametrize("checksum", [True, False])
def test_other_content_has_another_token(checksum, is_hashed, tmp_path, monkeypatch):
    monkeypatch.setattr(os, "fsync", lambda descriptor: None)
    if not is_hashed:
        monkeypatch.setattr("bloscpy._storage.read.tokens._MAX_HASHED_NBYTES", 0)
    tokens = set()
    for noise in np.random.default_rng(0).integers(0, 256, (20, 5000), "u1"):
        bloscpy.save(tmp_path / "a", noise, checksum=checksum)
        with bloscpy.open(tmp_path / "a") as array:
            tokens.add(tokenize(array))
    assert len(tokens) == 20
    if windows.is_on() and not is_hashed:
        return  # No time stamp there vouches for the content.
    monkeypatch.setattr("bloscpy._system._CLOCK_TICK_NS", 0)
    assert tokenize(bloscpy.open(tmp_path / "a")) == tokenize(bloscpy.open(tmp_path / "a"))


def test_a_token_lasts_until_the_content_changes():
    array, twin, frame = in_memory([1, 2]), in_memory([1, 2]), bloscpy.Frame.create()
    tokens = [tokenize(array), tokenize(twin), tokenize(frame)]
    assert tokenize(array) == tokens[0]
    array[0], twin[0] = 3, 4
    frame.append(b"a")
    assert len({*tokens, tokenize(array), tokenize(twin), tokenize(frame)}) == 6
