"""What the Zarr tests share. They must also run where no rival but numcodecs is installed."""

import json

import numpy as np
import zarr
from zarr.storage import MemoryStore, WrapperStore

FIELD = np.random.default_rng(0).integers(-3, 4, (240, 300)).cumsum(axis=1).astype("f4")
DTYPES = ["f4", ">i2", "?", "c16", "M8[s]", "U7", "S300", [("a", "<i4"), ("b", "<f8")]]
PIPELINES = ["BatchedCodecPipeline"]
if hasattr(zarr.core.codec_pipeline, "FusedCodecPipeline"):  # Not in zarr 3.1.
    PIPELINES.append("FusedCodecPipeline")


def pipeline(name):
    return zarr.config.set({"codec_pipeline.path": f"zarr.core.codec_pipeline.{name}"})


def field_as(dtype):
    return FIELD[:60].astype("i8").astype(dtype)


def content(store, key):
    return store[key].to_bytes()


def put(store, key, data):
    store[key] = zarr.core.buffer.cpu.Buffer.from_bytes(data)


def edit_metadata(store, change, key="zarr.json"):
    metadata = json.loads(content(store, key))
    change(metadata)
    put(store, key, json.dumps(metadata).encode())


class CountingStore(WrapperStore):
    """Notes the length of each reply for a chunk."""

    def __init__(self, store=None, honours_ranges=True):
        super().__init__(store or MemoryStore())
        self.replies, self.honours_ranges = [], honours_ranges

    def _note(self, key, reply):
        if key.startswith("c") and reply is not None:
            self.replies.append(len(reply))
        return reply

    async def get(self, key, prototype, byte_range=None):
        byte_range = byte_range if self.honours_ranges else None
        return self._note(key, await self._store.get(key, prototype, byte_range))

    def get_sync(self, key, *, prototype=None, byte_range=None):
        byte_range = byte_range if self.honours_ranges else None
        return self._note(
            key, self._store.get_sync(key, prototype=prototype, byte_range=byte_range)
        )
