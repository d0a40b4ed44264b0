"""`save` takes the arrays of other libraries, and changes no value."""

import io

import h5py
import numpy as np
import pytest

import bloscpy
from tests.support.frames import assert_same, sample


@pytest.fixture(autouse=True)
def in_small_parts(monkeypatch):
    monkeypatch.setattr("bloscpy._grid.slabs._SLAB_NBYTES", 1)


def saved(source, **options):
    return bloscpy.unpack(bloscpy.pack(source, **options))


@pytest.mark.parametrize(
    "dtype",
    [
        "f2",
        ">i4",
        "c16",
        "?",
        "S7",
        "V5",
        "i2,(2,)f8",
        "(3,)f4",
        "(2,3)i2",
        h5py.enum_dtype({"A": 1}, "i1"),
    ],
    ids=str,
)
def test_hdf5_datasets(dtype, tmp_path):
    dtype = np.dtype(dtype)
    expected = sample((6, 4, *dtype.shape), dtype.base)
    with h5py.File(tmp_path / "a.h5", "w") as file:
        dataset = file.create_dataset("d", (6, 4), dtype, chunks=(2, 2))
        dataset[...] = expected
        assert_same(saved(dataset), expected)
        assert_same(saved(dataset, chunks=(4, 3, *(1 for _ in dtype.shape))), expected)


def test_tables_and_their_columns(tmp_path):
    tables = pytest.importorskip("tables")
    rows = sample((10,), [("id", "i4"), ("xy", "f4", (2, 3)), ("name", "S3")])
    with tables.open_file(tmp_path / "a.h5", "w") as file:
        table = file.create_table("/", "rows", obj=rows)
        assert_same(saved(table, chunks=3), rows)
        assert_same(saved(table.cols.id, chunks=3), rows["id"])
        assert_same(saved(table.cols.xy, chunks=(3, 1, 2)), rows["xy"])
        assert_same(saved(file.create_carray("/", "c", obj=rows["xy"].copy())), rows["xy"])


def test_netcdf_variables(tmp_path):
    netcdf = pytest.importorskip("netCDF4")
    with netcdf.Dataset(tmp_path / "a.nc", "w") as file:
        file.createDimension("x", 6)
        plain, packed, gappy = (file.createVariable(name, "i2", "x") for name in "abc")
        packed.scale_factor = 0.25
        plain[:], packed[:], gappy[:3] = np.arange(6), np.arange(6) / 4, 1
        assert_same(saved(plain, chunks=2), np.arange(6, dtype="i2"))
        assert_same(saved(packed, chunks=2), np.arange(6) / 4)
        with pytest.raises(TypeError, match="mask"):
            saved(gappy, chunks=2)


class Parts:
    """Each item has a dtype of its own."""

    def __init__(self, stated, *items):
        self.dtype, self.shape, self._items = np.dtype(stated), (len(items),), items

    def __getitem__(self, key):
        return np.array([self._items[key[0].start]])


@pytest.mark.parametrize(
    ("source", "dtype"),
    [
        (Parts("f8", np.float32(0.1), np.int16(3)), "f8"),
        (Parts("i2", np.float32(0.5), np.float64(0.1)), "f8"),
        (Parts("f4", np.float32(0.5), np.float64(0.1)), "f8"),
        (Parts("f8", np.int64(2**62 + 1), np.int64(1)), "i8"),
        (Parts("U1", "a", "longer", "the longest"), "U11"),
        (Parts("M8[ns]", np.datetime64("9999-01-01"), np.datetime64("NaT", "D")), "M8[D]"),
    ],
)
def test_the_slices_decide_the_dtype(source, dtype):
    file = io.BytesIO()
    bloscpy.save(file, source, chunks=1)
    assert_same(bloscpy.unpack(file.getvalue()), np.array(source._items, dtype))
    assert file.tell() == len(file.getvalue())


@pytest.mark.parametrize("items", [(np.int64(2**62 + 1), 0.5), (np.datetime64(1, "s"), 0.5)])
def test_parts_that_no_dtype_holds_are_refused(items):
    with pytest.raises(TypeError, match="without loss"):
        bloscpy.pack(Parts("f8", *items), chunks=1)
