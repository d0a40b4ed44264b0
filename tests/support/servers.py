"""An HTTP server on the loopback interface, with the habits of real ones."""

import gzip
import re
import threading
import time
import zlib
from contextlib import contextmanager
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

TOKEN = "sig=QUERY-SECRET"


class Handler(BaseHTTPRequestHandler):
    def reply(self, status, body=b"", **headers):
        habit = self.server.behaviour
        self.send_response(status)
        if habit != "cuts silently" and habit != "streams":
            self.send_header("Content-Length", str(len(body)))
        for name, value in headers.items():
            self.send_header(name.replace("_", "-"), value)
        self.end_headers()
        self.server.replies.append(len(body))
        self.wfile.write(body[: len(body) // 2] if habit.startswith("cuts") else body)

    def do_GET(self):
        server, habit = self.server, self.server.behaviour
        name, _, query = self.path.lstrip("/").partition("?")
        path = server.folder / name
        if server.failures:
            status = server.failures.pop()
            return self.reply(status) if status else self.connection.close()
        if habit == "wants a query" and query != TOKEN:
            return self.reply(403)
        if not path.is_file():
            listing = path.is_dir() and habit == "lists"
            return (
                self.reply(200, b'["a"]')
                if listing
                else self.reply(403 if habit == "forbids" else 404)
            )
        if habit == "is slow":
            server.active.append(self)
            server.most_active = max(server.most_active, len(server.active))
            time.sleep(0.03)
            server.active.remove(self)
        self.send_file(path.read_bytes(), habit)

    def send_file(self, whole, habit):
        headers = {"ETag": f'"{time.time_ns() if habit == "mirrors" else zlib.crc32(whole)}"'}
        accepted = self.headers.get("Accept-Encoding", "")
        if habit == "stores gzip" or (habit == "offers gzip" and "gzip" in accepted):
            whole, headers["Content_Encoding"] = gzip.compress(whole, 1, mtime=0), "gzip"
        bounds = re.fullmatch(r"bytes=(\d+)-(\d+)", self.headers.get("Range", ""))
        if not bounds or habit in ("ignores Range", "streams"):
            return self.reply(200, whole, **headers)
        start, stop = int(bounds[1]), int(bounds[2]) + 1
        if habit == "sends little":
            stop = min(stop, start + 30_000)
        elif habit == "rounds ranges":
            start, stop = start - start % 4096, stop + 4096
        elif habit == "sends the wrong range":
            start += 1
        body = whole[start:stop]
        span = f"bytes {start}-{start + len(body) - 1}/{len(whole)}"
        self.reply(206 if body else 416, body, Content_Range=span, **headers)

    def do_PUT(self):
        body = self.rfile.read(int(self.headers["Content-Length"]))
        if not self.server.failures:
            (self.server.folder / self.path.lstrip("/")).write_bytes(body)
        self.reply(self.server.failures.pop() if self.server.failures else 201)

    def log_message(self, *arguments):
        pass


class Server(ThreadingHTTPServer):
    request_queue_size = 64

    def reset(self):
        self.behaviour, self.replies, self.active, self.most_active = "", [], [], 0
        self.failures = []
        """Statuses for the next requests; 0 drops the connection."""

    def handle_error(self, *arguments):
        pass  # A client may hang up.


@contextmanager
def serving(folder):
    with Server(("127.0.0.1", 0), Handler) as server:
        server.folder, server.url = folder, f"http://127.0.0.1:{server.server_port}"
        server.reset()
        threading.Thread(target=server.serve_forever, args=(0.02,)).start()
        try:
            yield server
        finally:
            server.shutdown()
