"""Chunk and block shapes that are given in part, or not at all."""

import math

import numpy as np
import pytest

import bloscpy
from tests.support.frames import peer


@pytest.mark.parametrize(
    ("chunks", "blocks", "expected"),
    [
        ((5, -1), (None, 7), ((5, 30), (5, 7))),
        ([None, np.int64(-1)], -1, ((20, 30), (20, 30))),
        (-1, (2, 2), ((20, 30), (2, 2))),
        (None, (4, -1), ((20, 30), (4, 30))),
    ],
)
def test_a_whole_axis(chunks, blocks, expected, tmp_path):
    bloscpy.save(tmp_path / "a", np.zeros((20, 30)), chunks, blocks)
    for array in (
        bloscpy.open(tmp_path / "a"),
        bloscpy.create(None, (20, 30), "f8", 0, chunks, blocks),
    ):
        assert (array.chunks, array.blocks) == expected


@pytest.mark.parametrize("chunks", [(0, 1), (-2, 1), (-1,), (-1.0, 1)])
def test_other_lengths_are_still_refused(chunks):
    with pytest.raises((TypeError, ValueError), match="chunks"):
        bloscpy.pack(np.zeros((2, 2)), chunks)


@pytest.mark.parametrize(
    ("shape", "dtype"),
    [((7000, 130_000, 250_000), "u1"), ((50 * 10**12,), "f4"), ((3, 10**7, 10**7), "f8")],
)
def test_default_chunks_suit_a_huge_volume(shape, dtype):
    settings = bloscpy._settings.Settings()
    layout = bloscpy._grid.choose_layout(shape, np.dtype(dtype), settings)
    assert layout.count < 5 << 20 and layout.chunk_nbytes <= 1 << 30
    assert layout.block_nbytes <= 512 << 10
    assert len(shape) == 1 or max(layout.blocks) <= 256


@pytest.mark.parametrize("way", ["append", "resize"])
@pytest.mark.parametrize(("shape", "axis"), [((1,), 0), ((1, 40), 0), ((3, 40), 0), ((40, 1), 1)])
@pytest.mark.parametrize("blocks", [None, 1])
def test_small_default_chunks_are_not_kept_as_it_grows(blocks, shape, axis, way, tmp_path):
    final = tuple(900 if at == axis else length for at, length in enumerate(shape))
    model = np.arange(math.prod(final), dtype="f8").reshape(final)
    first, rest = np.split(model, [shape[axis]], axis)
    bloscpy.save(tmp_path / "a", first, None, blocks and shape)
    reader = bloscpy.open(tmp_path / "a")
    with bloscpy.open(tmp_path / "a", "r+") as array:
        if way == "append":
            array.append(rest, axis)
        else:
            array.resize(final)
            array[(slice(None),) * axis + (slice(shape[axis], None),)] = rest
        assert array.chunks[axis] >= 900 and (not blocks or array.blocks == shape)
    assert np.array_equal(reader[...], model) and np.array_equal(peer(tmp_path / "a")[...], model)


def test_given_chunks_are_kept_as_it_grows():
    array = bloscpy.create(None, (1, 4), "f4", chunks=(1, 4))
    array.append(np.ones((50, 4)))
    assert array.chunks == (1, 4)
