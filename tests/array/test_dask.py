"""Arrays into and out of Dask, on local schedulers and on a cluster of worker processes."""

import os
import threading
import time

import dask
import dask.array as da
import numpy as np
import pytest
import xarray
import zarr
from dask.diagnostics import Profiler
from distributed import Client, LocalCluster

import bloscpy
from bloscpy._grid.encoding import Encoder
from bloscpy.array import _dask
from bloscpy.zarr import BlockedArrayCodec, Blosc2Codec, replace_blosc
from tests.support.samples import run_python
from tests.support.zarr_stores import FIELD

SHAPES = {"chunks": (64, 128), "blocks": (16, 64)}


@pytest.fixture(scope="module")
def cluster_client():
    options = {"n_workers": 2, "threads_per_worker": 1, "processes": True, "memory_limit": 0}
    addresses = {"host": "127.0.0.1", "dashboard_address": None, "worker_dashboard_address": None}
    scheduler = {"dashboard": False, "dashboard_address": "127.0.0.1:0"}
    with (
        LocalCluster(**options, **addresses, scheduler_kwargs=scheduler) as cluster,
        Client(cluster, set_as_default=False) as client,
    ):
        yield client


@pytest.fixture
def client(cluster_client):
    with dask.config.set(scheduler=cluster_client):
        yield cluster_client


@pytest.fixture(params=["sync", "threads", "cluster"])
def scheduler(request):
    is_local = request.param != "cluster"
    with dask.config.set(
        scheduler=request.param if is_local else request.getfixturevalue("client")
    ):
        yield


@pytest.mark.parametrize("source_chunks", [(64, 128), (50, 77), -1])
def test_the_frame_is_the_same_as_from_numpy(scheduler, source_chunks):
    data = FIELD.copy()
    data[64:128] = 0
    assert bloscpy.pack(da.from_array(data, source_chunks), **SHAPES) == bloscpy.pack(
        data, **SHAPES
    )


@pytest.mark.parametrize(
    "data",
    [np.array(3.5), np.empty((0, 3)), np.arange(7), np.ones((3, 2, 2), "i2,>f4"), np.array(["é"])],
)
def test_unusual_arrays(data):
    restored = bloscpy.unpack(bloscpy.pack(da.from_array(data, 2)))
    assert (restored.shape, restored.dtype) == (data.shape, data.dtype)
    assert np.array_equal(restored, data)


def test_a_failing_task_leaves_the_old_file(scheduler, tmp_path):
    def fail(block, block_id=None):
        if block_id == (2, 1):
            raise ZeroDivisionError("in a task")
        return block

    path = tmp_path / "a.b2frame"
    bloscpy.save(path, FIELD)
    with pytest.raises(ZeroDivisionError, match="in a task"):
        bloscpy.save(path, da.from_array(FIELD, 64).map_blocks(fail, dtype="f4"), **SHAPES)
    assert os.listdir(tmp_path) == [path.name]
    assert np.array_equal(bloscpy.load(path), FIELD)


def test_blocks_that_belie_the_array_are_refused():
    source = da.from_array(FIELD, SHAPES["chunks"])
    with pytest.raises(ValueError, match="gave shape"):
        bloscpy.pack(source.map_blocks(lambda block: block[1:], dtype="f4"), **SHAPES)
    wider = source.map_blocks(lambda block: block.astype("f8") / 3, dtype="f4")
    assert np.array_equal(bloscpy.unpack(bloscpy.pack(wider, **SHAPES)), FIELD.astype("f8") / 3)
    with pytest.raises(TypeError, match="mask"):
        bloscpy.pack(da.ma.masked_less(source, 0), **SHAPES)
    with pytest.raises(ValueError, match="not known"):
        bloscpy.pack(source[source > 0])


def test_the_active_scheduler_and_callbacks_are_used():
    threads = set()

    def note(block):
        threads.add(threading.get_ident())
        return block

    source = da.from_array(FIELD, 100).map_blocks(note, meta=FIELD[:0, :0])
    with dask.config.set(scheduler="synchronous"), Profiler() as profiler:
        bloscpy.pack(source)
    assert threads == {threading.get_ident()} and profiler.results


def test_the_expression_back_end():
    code = """
import dask.array as da, numpy as np, bloscpy
items = np.arange(60).reshape(6, 10)
lazy = da.from_array(items, chunks=(4, 3))
assert "expr" in type(lazy).__module__
assert np.array_equal(bloscpy.unpack(bloscpy.pack(lazy + 1, chunks=(2, 5))), items + 1)
array = bloscpy.create(None, items.shape, "i8")
array[...] = lazy
print(bloscpy.unpack(bloscpy.pack(lazy.sum())), array[...].sum())
"""
    assert run_python(code, DASK_ARRAY__QUERY_PLANNING="True") == "1770 1770"


def test_shared_work_is_done_once():
    seen = []

    def note(block):
        seen.append(block.shape)
        return block

    source = da.from_array(FIELD, 100).map_blocks(note, meta=FIELD[:0, :0])
    restored = bloscpy.unpack(bloscpy.pack(source - source.max(), **SHAPES))
    assert np.array_equal(restored, FIELD - FIELD.max())
    assert len(seen) == 9


def test_the_computation_stops_when_the_writing_fails(monkeypatch):
    computed = []

    class Full:
        seekable, tell = lambda self: True, lambda self: 0

        def write(self, data):
            if any(data):
                raise OSError("the disk is full")

    def step(block):
        computed.append(1)
        return block + 1

    monkeypatch.setattr(
        _dask._InOrder, "receive", lambda self, r: [self._pass_on(c) for _, c in _dask._take(r)]
    )
    source = da.ones(60, chunks=1).map_blocks(step, meta=np.ones(0))
    with dask.config.set(scheduler="sync"), pytest.raises(OSError, match="full"):
        bloscpy.save(Full(), source, chunks=(1,))
    assert len(computed) < 60


def test_workers_read_and_compress(client, tmp_path, monkeypatch):
    bloscpy.save(tmp_path / "in.b2frame", FIELD, **SHAPES)
    monkeypatch.setattr(Encoder, "chunk", None)  # in this process only
    monkeypatch.setattr(Encoder, "batches", None)
    with bloscpy.open(tmp_path / "in.b2frame") as array:
        lazy = da.from_array(array, chunks=array.chunks)
        assert lazy.sum(dtype="f8").compute() == FIELD.sum(dtype="f8")
        bloscpy.save(tmp_path / "out.b2frame", lazy.T * 2, chunks=(100, 100))
    assert np.array_equal(bloscpy.load(tmp_path / "out.b2frame"), FIELD.T * 2)
    deadline = time.monotonic() + 10
    while client.cluster.scheduler.tasks and time.monotonic() < deadline:
        time.sleep(0.05)
    assert not client.cluster.scheduler.tasks


def test_xarray_through_zarr_on_the_cluster(client, tmp_path):
    dataset = xarray.Dataset({name: (("y", "x"), FIELD * n) for n, name in enumerate("ab", 1)})
    encoding = {
        "a": {"compressors": [Blosc2Codec()], "chunks": (60, 300), "shards": (120, 300)},
        "b": {"serializer": BlockedArrayCodec((10, 100)), "compressors": None},
    }
    dataset.chunk(y=120).to_zarr(tmp_path, encoding=encoding, consolidated=False)
    assert xarray.open_zarr(tmp_path, consolidated=False).compute().identical(dataset)


def test_the_drop_in_can_be_chosen_on_workers(client, tmp_path):
    zarr.create_array(tmp_path, data=FIELD, compressors={"id": "blosc"}, zarr_format=2)
    client.run(replace_blosc)
    modules = client.run(lambda: type(zarr.open_array(tmp_path).compressors[0]).__module__)
    assert list(modules.values()) == ["bloscpy.numcodecs"] * 2
