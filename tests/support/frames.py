"""What the tests of frames and arrays share."""

from unittest import mock

import numpy as np
import pytest
from hypothesis import HealthCheck, Phase, settings
from hypothesis.stateful import run_state_machine_as_test


def sample(shape, dtype, seed=0):
    """Compressible, with every byte defined and few of them zero."""
    dtype = np.dtype(dtype)
    rng = np.random.default_rng(seed)
    nbytes = int(np.prod(shape)) * dtype.itemsize
    if dtype.kind == "U":
        raw = rng.integers(97, 105, nbytes // 4).astype(dtype.byteorder + "u4")
    elif dtype.kind == "b":
        raw = rng.integers(0, 2, nbytes, dtype=np.uint8)
    else:
        raw = (np.arange(nbytes) // 7 % 60 + rng.integers(0, 3, nbytes)).astype(np.uint8)
    return np.ndarray(shape, dtype, bytearray(raw.tobytes()))


def assert_same(actual, expected):
    """Equal to the bit, NaNs included."""
    assert isinstance(actual, np.ndarray) == isinstance(expected, np.ndarray)
    assert (actual.dtype, actual.shape) == (expected.dtype, expected.shape)
    if expected.dtype.names:
        for name in expected.dtype.names:
            assert_same(actual[name], expected[name])
    else:
        assert actual.tobytes() == expected.tobytes()


def quick(examples, **more):
    return settings(
        max_examples=examples,
        derandomize=True,
        deadline=None,
        database=None,
        phases=[Phase.generate],  # Shrinking a failure takes minutes.
        report_multiple_bugs=False,
        suppress_health_check=list(HealthCheck),
        **more,
    )


def run_machine(machine, examples, steps):
    """These make many commits and do not look at durability, so they go without fsync."""
    with mock.patch("os.fsync", lambda descriptor: None):
        run_state_machine_as_test(machine, settings=quick(examples, stateful_step_count=steps))


def peer(path, mode="r"):
    return pytest.importorskip("blosc2").open(str(path), mode=mode)
