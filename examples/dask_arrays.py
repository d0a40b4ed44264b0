"""Compute on a frame with Dask, and save the result with the workers compressing."""

import tempfile
from pathlib import Path

import dask.array as da
import numpy as np

import bloscpy

with tempfile.TemporaryDirectory() as folder:
    source, result = Path(folder, "field.b2frame"), Path(folder, "anomaly.b2frame")
    bloscpy.save(source, np.arange(4e6).reshape(2000, 2000), chunks=(500, 2000))

    with bloscpy.open(source, nthreads=1) as stored:
        field = da.from_array(stored, chunks=stored.chunks)
        bloscpy.save(result, field - field.mean(axis=0))

    with bloscpy.open(result) as anomaly:
        assert anomaly[:, 7].sum() == 0
        print(anomaly)
