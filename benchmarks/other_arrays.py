"""Arrays from outside the corpus. The real ones check the tuning, so tune nothing on them."""

import gzip
from importlib.metadata import distribution
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray
from PIL import Image


def _shipped(package: str, path: str) -> Path:
    return Path(str(distribution(package).locate_file(path)))


def unseen_arrays() -> dict[str, NDArray[Any]]:
    """Sample data of matplotlib and scikit-image, whose documentation credits its sources."""
    samples = _shipped("matplotlib", "matplotlib/mpl-data/sample_data")
    images = _shipped("scikit-image", "skimage/data")
    mri = np.frombuffer(gzip.decompress((samples / "s1045.ima.gz").read_bytes()), ">u2")
    return {
        "elevation_jacksboro_i16": np.load(samples / "jacksboro_fault_dem.npz")["elevation"],
        "mri_head_u16_big_endian": mri.reshape(256, 256),
        "stereo_disparity_f32": np.load(images / "motorcycle_disp.npz")["arr_0"],
        "faces_f64": np.ascontiguousarray(np.load(images / "lfw_subset.npy")),
        "photo_rgb_u8": np.array(Image.open(images / "astronaut.png")),
    }


def synthetic_arrays() -> dict[str, NDArray[Any]]:
    random, count = np.random.default_rng(20), 500_000
    return {
        "random_bytes": random.integers(0, 256, 4 * count, np.uint8),
        "random_normal_f32": random.normal(size=count).astype(np.float32),
        "constant_f64": np.full(count, 273.15),
        "sparse_1_percent_f64": random.random(count) * (random.random(count) < 0.01),
        "sparse_counts_i32": random.poisson(0.02, count).astype(np.int32),
        "ramp_i64": np.arange(count),
    }
