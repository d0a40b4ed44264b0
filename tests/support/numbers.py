"""Seeded arrays that between them make the numeric codec use every part of its format."""

import numpy as np


def _smooth(random, shape, roughness=4):
    steps = random.integers(-roughness, roughness + 1, shape)
    for axis in range(len(shape)):
        steps = steps.cumsum(axis)
    return steps


def _with(array, value, where):
    array = array.copy()
    array[where] = value
    return array


def telling_arrays():
    """By name: an array, and the level at which it shows what the name says."""
    random = np.random.default_rng(188)
    field, noise = _smooth(random, (40, 60)), random.normal(size=1500)
    y, x = np.mgrid[:40, :60]
    wave = np.sin(x / 9 + y / 7) * np.cos(y / 5) + random.normal(0, 1e-3, x.shape)
    calm_and_busy = np.repeat(2.0 ** random.integers(-2, 9, 60), 256)
    half = random.normal(size=(8, 150))
    echo = np.zeros(3000)
    for i in range(3, len(echo)):
        echo[i] = 1.2 * echo[i - 1] - 0.9 * echo[i - 2] + random.normal(0, 9)
    records = np.zeros(400, [("time", ">i8"), ("place", "<i2", 3), ("flag", "u1"), ("id", "<u8")])
    records["time"], records["place"] = np.arange(400) * 60, _smooth(random, (400, 3))
    records["id"] = random.integers(0, 2**64, 400, np.uint64)
    words = np.array([b"north", b"south", b"east", b"west"])[random.integers(0, 4, 700)]
    periodic = [np.resize(random.integers(0, 256, period), 17_000) for period in (7, 17, 19, 23)]
    return {
        "packed": (field.astype("i2"), 1),
        "dice": (random.integers(0, 8, 999, np.uint8), 1),
        "channels": (_smooth(random, (20, 30, 3)).astype("i4"), 5),
        "records": (records, 5),
        "few-values": (np.array([5, 70_000, -9, 12, 0, 33, 8, 1_000]), 5),
        "decimals": (_with(field / 100, [np.nan, -0.0, np.inf], ([3, 9, 20], [1, 2, 3])), 5),
        "unpacked": ((random.integers(0, 60_000, 1500) * 0.0015727 + 260.1).astype("f4"), 5),
        "land": (_with(wave, 1e20, (x - 30) ** 2 + (y - 20) ** 2 < 150).astype("f4"), 5),
        "fixed-point": (wave, 5),
        "ordered": (np.sin(np.arange(1500) / 200).astype("f4"), 1),
        "noise": (noise.astype("f2"), 5),
        "widened": (noise.astype("f4").astype("f8"), 1),
        "smooth": (np.exp(np.arange(900) / 2000), 5),
        "jumps": ((random.integers(0, 99, 900) << (np.arange(900) % 99 == 9) * 40).cumsum(), 5),
        "parabola": (np.arange(900) ** 2 * 3**25 + random.integers(0, 9, 900), 5),
        "steady": (np.arange(900) * 3**30 + random.integers(-9, 9, 900).cumsum().cumsum(), 5),
        "curve": (random.integers(-2, 3, 900).cumsum().cumsum().astype("i4"), 5),
        "categories": (random.integers(0, 2**60, 9)[random.integers(0, 9, 900)], 5),
        "labels": ((x // 17 + (y + x // 9) // 11 * 5).astype("u4") * 1_234_567, 1),
        "outliers": (random.zipf(1.4, 3000).clip(0, 2**30).astype("i4"), 9),
        "bursts": (random.laplace(0, calm_and_busy).astype("i2"), 5),
        "long": (random.laplace(0, 40, 9000).astype("i2"), 5),
        "echo": (echo.astype("i2"), 9),
        "mirrored": (np.vstack([half, -np.nextafter(half[::-1], 9)]), 9),
        "text": (words, 5),
        "text-quickly": (np.frombuffer(b" ".join(words) * 3 + bytes(range(256)), "V1"), 1),
        "planes": (np.stack(periodic, 1).astype("u1").view("u4").ravel(), 9),
        "quiet": (random.poisson(0.3, 20_000).astype("u1"), 5),
        "middling": (random.laplace(0, 40, 4300).astype("i2"), 9),
    }
