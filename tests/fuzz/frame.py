"""Any bytes as a frame: it reads, or raises a `BloscError`, and every way of reading it agrees.

An input's first byte picks whether the frame's seal is wiped, renewed or left, and the source.
"""

import io
import os
import sys
import tempfile
from collections.abc import Callable
from typing import Any, TypeVar

import atheris
import msgpack  # noqa: F401  (loaded now, so that it is not instrumented midway)
import numpy as np

with atheris.instrument_imports(include=["bloscpy"]):
    import bloscpy
    from bloscpy._storage.format import framing, sealing

MAX_NBYTES = 1 << 18
_Result = TypeVar("_Result")


def attempt(action: Callable[[], _Result]) -> _Result | None:
    try:
        return action()
    except bloscpy.BloscError:
        return None


def resealed(frame: bytes, choice: int) -> bytes:
    """With a wrong seal a mutation gets no further than the checksum."""
    body = frame[: -framing.FINGERPRINT_LENGTH]
    if choice % 8 == 7:
        return frame
    if choice % 2 == 0 or not (header := attempt(lambda: framing.parse_header(frame))):
        return body + bytes(framing.FINGERPRINT_LENGTH)
    start = header.index_start
    return body[:start] + sealing.close_tail(frame[: header.length], body[start:], sealing.Seal())


def same(part: Any, expected: Any) -> bool:
    """Items may have padding, which a copy does not keep."""
    if expected.dtype.names is not None:
        return all(same(part[name], expected[name]) for name in expected.dtype.names)
    return bool(part.shape == expected.shape and part.tobytes() == expected.tobytes())


def check_array(array: bloscpy.Array, whole: Any) -> None:
    attempt(lambda: array.fill_value)
    if whole is not None and array.ndim and array.size:
        for key in (np.s_[1::2, ...], np.s_[..., [-1, 0]], np.s_[-3:]):
            part = attempt(lambda key=key: array[key])  # type: ignore[misc]
            assert part is None or same(part, whole[key])


def check_chunks(frame: bloscpy.Frame, is_sound: bool) -> None:
    attempt(lambda: dict(frame.meta))
    content = attempt(frame.read)
    joined = attempt(lambda: b"".join(frame))
    part = attempt(lambda: frame.read(3, frame.nbytes // 2))
    if is_sound and content is not None:
        assert joined == content
        assert part in (None, content[3 : frame.nbytes // 2])


def check_open(source: Any, data: bytes) -> None:
    with bloscpy.open(source, nthreads=1) as handle:
        repr(handle)
        for name in handle.attrs:
            attempt(lambda name=name: handle.attrs[name])  # type: ignore[misc]
        frame = bloscpy.Frame.from_bytes(data, nthreads=1)
        if frame.nbytes > MAX_NBYTES or len(frame) > 100:
            return
        whole = attempt(lambda: bloscpy.unpack(data, nthreads=1, max_nbytes=MAX_NBYTES))
        is_sound = bool(attempt(handle.verify))
        if isinstance(handle, bloscpy.Array):
            check_array(handle, whole)
        else:
            check_chunks(handle, is_sound)


def check_input(data: bytes, path: str) -> None:
    if not data:
        return
    frame = resealed(data[1:], data[0])
    source: Any = io.BytesIO(frame)
    if data[0] & 8:
        with open(path, "r+b") as file:
            file.truncate(file.write(frame))
        source = path
    attempt(lambda: check_open(source, frame))


def main() -> None:
    # libFuzzer leaves through _exit, so the file must need no cleaning up.
    with tempfile.TemporaryFile() as file:
        path = os.path.join("/dev/fd", str(file.fileno()))
        atheris.Setup(sys.argv, lambda data: check_input(data, path))
        atheris.Fuzz()


if __name__ == "__main__":
    main()
