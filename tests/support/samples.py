"""Seeded inputs, the real test data, and other things that many tests need."""

import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

ROOT = Path(__file__).parents[2]
STOCK_CODECS = ["blosclz", "lz4", "lz4hc", "zlib", "zstd"]


def data_folder(name):
    """A folder of the real data; skips the test if there is none."""
    root = os.environ.get("BLOSCPY_TEST_DATA")
    if not root:
        pytest.skip("BLOSCPY_TEST_DATA is not set")
    return Path(root) / name


def planes_of_every_kind(nbytes, typesize, seed=0):
    """Items whose bytes are in turn slowly changing, noise, skewed, zero and constant."""
    random = np.random.default_rng(seed)
    count = nbytes // typesize + 1
    kinds = [
        np.arange(count) // 37,
        random.integers(0, 256, count),
        random.geometric(0.4, count),
        np.zeros(count),
        np.full(count, 7),
    ]
    planes = np.stack([kinds[plane % len(kinds)] for plane in range(typesize)], axis=1)
    return planes.astype(np.int64).astype(np.uint8).tobytes()[:nbytes]


def run_python(code, *arguments, **environment):
    """What a fresh interpreter prints."""
    result = subprocess.run(
        [sys.executable, "-c", code, *map(str, arguments)],
        env=os.environ | environment,
        cwd=ROOT,
        capture_output=True,
        text=True,
        timeout=120,
    )
    assert result.returncode == 0, result.stderr
    return result.stdout.strip()
