"""Attributes of any number, name and kind."""

import datetime
import random

import msgpack
import numpy as np
import pytest

import bloscpy
from tests.support.frames import assert_same, peer

NAMES = [*map(str, range(22)), "x" * 32, "größe" * 20, "", "a\0b", "bloscpy.attrs"]


@pytest.mark.parametrize("seed", range(6))
def test_attributes_act_as_a_dict(seed):
    rng, frame, model = random.Random(seed), bloscpy.Frame.create(), {}
    for turn in range(150):
        name = rng.choice(NAMES[: 17 if seed == 0 else None])
        if name in model and rng.random() < 0.4:
            del frame.attrs[name], model[name]
        else:
            frame.attrs[name] = model[name] = {"turn": turn}
        assert (dict(frame.attrs), len(frame.attrs)) == (model, len(model))
        in_trailer = frame._access.metadata.attrs
        fitting = [name for name in model if name.isdigit()]
        is_all = len(fitting) == len(model) <= 16
        assert len(in_trailer) <= 16
        assert sum(name in in_trailer for name in fitting) == min(
            len(fitting), 16 if is_all else 15
        )
    assert dict(bloscpy.Frame.from_bytes(frame.to_bytes()).attrs) == model


def test_python_blosc2_sees_those_that_fit_and_can_edit(tmp_path):
    attrs = {"n" * 40: 1, **{f"key{n}": n for n in range(2000)}, "day": datetime.date(2020, 1, 1)}
    bloscpy.save(tmp_path / "a", np.arange(4), attrs=attrs)
    theirs = peer(tmp_path / "a", "a")
    assert [theirs.vlmeta[f"key{n}"] for n in range(15)] == list(range(15))
    theirs.resize((6,))
    theirs[4:] = theirs.vlmeta["key0"] = attrs["key0"] = 9
    with bloscpy.open(tmp_path / "a") as array:
        assert (dict(array.attrs), array[3:].tolist()) == (attrs, [3, 9, 9])
        assert array.verify().ok


ZONE = datetime.timezone(datetime.timedelta(hours=-3.5))
TIMES = [
    datetime.date(1, 2, 3),
    datetime.datetime(2024, 2, 29, 1, 2, 3, 4),
    datetime.datetime(2024, 2, 29, tzinfo=ZONE),
    datetime.time(23, 59),
    datetime.timedelta(days=-999_999_999, microseconds=1),
    np.datetime64("2024-02-29T01:02:03.000000004"),
    np.timedelta64(3, "M"),
    msgpack.Timestamp(5, 6),
]


def test_dates_and_times_keep_their_types(tmp_path):
    bloscpy.save(tmp_path / "a", [1], attrs={"times": TIMES})
    found = bloscpy.open(tmp_path / "a").attrs["times"]
    assert (found, list(map(type, found))) == (TIMES, list(map(type, TIMES)))
    theirs = peer(tmp_path / "a")
    assert len(theirs.vlmeta["times"]) == len(TIMES)


def test_arrays_of_strings_and_objects_both_ways(tmp_path):
    names = np.array([["red", "grün"], ["", "blue"]], object)
    values = {
        "objects": names,
        "fixed": names.astype("U5"),
        "mixed": np.array([1, None, "a"], object),
    }
    if hasattr(np.dtypes, "StringDType"):
        values["strings"] = names.astype("T")
    bloscpy.save(tmp_path / "a", [1], attrs=values)
    theirs = peer(tmp_path / "a", "a")
    for name, value in values.items():
        assert theirs.vlmeta[name].tolist() == value.tolist()
        theirs.vlmeta[f"{name}2"] = value
    attrs = bloscpy.open(tmp_path / "a").attrs
    for name, value in values.items():
        assert attrs[name].dtype == value.dtype
        assert attrs[name].tolist() == attrs[f"{name}2"].tolist() == value.tolist()
    assert_same(attrs["fixed2"], values["fixed"])


@pytest.mark.parametrize(
    "value",
    [
        {(1, frozenset({2}))},
        msgpack.ExtType(44, b"short"),
        np.array([object()]),
        np.zeros(1, [("a", "O")]),
        "\ud800",
    ],
    ids=range(5),
)
def test_what_would_not_read_back_is_refused(value):
    frame = bloscpy.Frame.create()
    with pytest.raises((TypeError, ValueError)):
        frame.attrs.update(good=1, bad=value)
    assert frame.verify().ok and not frame.attrs
