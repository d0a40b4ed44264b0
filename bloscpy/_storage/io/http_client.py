"""Range requests as RFC 9110 has them.

fsspec supplies the session and the options. Its own reads hide the status and the headers, without
which a partial reply cannot be told from the end of the file.
"""

import asyncio
import re
from collections.abc import Awaitable, Callable, Sequence
from contextlib import suppress
from functools import partial
from http import HTTPStatus
from typing import Any, NamedTuple, TypeVar

from bloscpy._storage.io import clients
from bloscpy._storage.io.clients import Client, FileRange, Reply
from bloscpy.errors import CorruptDataError

_PARALLEL_REQUESTS = 16
_LONGEST_PAUSE = 10
"""Seconds, whatever a server asks for in Retry-After."""
_PASSING_STATUSES = frozenset(
    (
        HTTPStatus.REQUEST_TIMEOUT,
        HTTPStatus.TOO_MANY_REQUESTS,
        HTTPStatus.INTERNAL_SERVER_ERROR,
        HTTPStatus.BAD_GATEWAY,
        HTTPStatus.SERVICE_UNAVAILABLE,
        HTTPStatus.GATEWAY_TIMEOUT,
    )
)
_CONTENT_RANGE = re.compile(r"bytes[ =]+(\d{1,20})-(\d{1,20})/(\d{1,20}|\*)", re.IGNORECASE)

_Result = TypeVar("_Result")


class HttpError(Exception):
    def __init__(self, response: Any) -> None:
        super().__init__(f"the server answered with status {response.status}")
        self.may_pass = response.status in _PASSING_STATUSES
        asked = response.headers.get("Retry-After", "")
        self.pause = min(int(asked), _LONGEST_PAUSE) if re.fullmatch("[0-9]{1,9}", asked) else 0


class _CutReplyError(CorruptDataError, ConnectionError):
    pass


class _Part(NamedTuple):
    reply: Reply
    ends_file: bool


class HttpClient(Client):
    reports_versions = True

    def fetch(self, ranges: Sequence[FileRange]) -> list[Reply | None]:
        return self._run(self._fetch_all, ranges)

    def upload(self, local: str) -> None:
        self._run(_with_retries, partial(self._put, local))

    def _run(self, work: Callable[..., Awaitable[_Result]], *arguments: object) -> _Result:
        from fsspec.asyn import sync

        result: _Result = sync(self.filesystem.loop, work, *arguments)
        return result

    async def _fetch_all(self, ranges: Sequence[FileRange]) -> list[Reply | None]:
        turns = asyncio.Semaphore(_PARALLEL_REQUESTS)

        async def fetch(member: str, start: int, stop: int) -> Reply | None:
            async with turns:
                with suppress(FileNotFoundError):
                    return await self._fetch_range(self.path_of(member), start, stop)
                return None

        tasks = [asyncio.ensure_future(fetch(*wanted)) for wanted in ranges]
        try:
            return await asyncio.gather(*tasks)
        finally:
            for task in tasks:  # After one has failed.
                task.cancel()

    async def _fetch_range(self, url: str, start: int, stop: int) -> Reply:
        """A server may send less than it was asked for, so ask for the rest."""
        parts, versions = [], set()
        while start < stop:
            reply, ends_file = await _with_retries(partial(self._get_part, url, start, stop))
            if reply.is_whole:
                return reply
            parts.append(reply.data)
            versions.add(reply.version)
            start = stop if ends_file else start + len(reply.data)
        versions.discard(None)
        version = versions.pop() if len(versions) == 1 else frozenset(versions) or None
        return Reply(b"".join(parts), False, version)

    async def _get_part(self, url: str, start: int, stop: int) -> _Part:
        async with await self._send("GET", url, {"Range": f"bytes={start}-{stop - 1}"}) as response:
            if response.status == HTTPStatus.REQUESTED_RANGE_NOT_SATISFIABLE:
                return _Part(Reply(b"", False, _version(response)), True)
            _check_status(response)
            if response.status != HTTPStatus.PARTIAL_CONTENT:
                return _Part(Reply(await response.read(), True, _version(response)), True)
            if response.headers.get("Content-Encoding", "identity").lower() == "identity":
                return _wanted_part(response, await response.read(), start, stop)
        # The server keeps the file encoded, so its ranges count in other bytes than the frame's.
        async with await self._send("GET", url, {}) as response:
            _check_status(response)
            return _Part(Reply(await response.read(), True, _version(response)), True)

    async def _put(self, local: str) -> None:
        with open(local, "rb") as file:
            async with await self._send("PUT", self.path, {}, data=file) as response:
                _check_status(response)

    async def _send(self, method: str, url: str, headers: dict[str, str], **body: object) -> Any:
        options = {**self.filesystem.kwargs, **body}
        ours = {"Accept-Encoding": "identity", **headers}
        taken = {name.lower() for name in ours}
        given = dict(options.get("headers") or {})
        options["headers"] = {n: v for n, v in given.items() if n.lower() not in taken} | ours
        session = await self.filesystem.set_session()
        return await session.request(method, self.filesystem.encode_url(url), **options)


def _check_status(response: Any) -> None:
    if response.status in (HTTPStatus.NOT_FOUND, HTTPStatus.GONE):
        raise FileNotFoundError
    if response.status in (HTTPStatus.UNAUTHORIZED, HTTPStatus.FORBIDDEN):
        raise PermissionError
    if response.status >= HTTPStatus.MULTIPLE_CHOICES:
        raise HttpError(response)


def _version(response: Any) -> object:
    headers = response.headers
    length = headers.get("Content-Range", "").partition("/")[2]
    return headers.get("ETag"), headers.get("Last-Modified"), length


def _wanted_part(response: Any, body: bytes, start: int, stop: int) -> _Part:
    """The reply may begin before the range, and end before or after it."""
    stated = _CONTENT_RANGE.match(response.headers.get("Content-Range", ""))
    if not stated:  # It should have one. Without it, the reply can only be taken at its length.
        return _Part(Reply(body, len(body) > stop - start, _version(response)), not body)
    first, last = int(stated[1]), int(stated[2])
    if not first <= start <= last or len(body) > last + 1 - first:
        raise OSError("the server sent another range than was asked for")
    if first + len(body) <= start:
        raise _CutReplyError("the reply is cut: it has less than it says")
    ends_file = stated[3] != "*" and first + len(body) >= int(stated[3])
    return _Part(Reply(body[start - first : stop - first], False, _version(response)), ends_file)


async def _with_retries(attempt: Callable[[], Awaitable[_Result]]) -> _Result:
    from aiohttp import ClientConnectionError, ClientPayloadError

    for pause in clients.RETRY_PAUSES:
        try:
            return await attempt()
        except HttpError as error:
            if not error.may_pass:
                raise
            await asyncio.sleep(max(pause, error.pause))
        except (ClientConnectionError, ClientPayloadError, ConnectionError, TimeoutError):
            await asyncio.sleep(pause)
    return await attempt()
