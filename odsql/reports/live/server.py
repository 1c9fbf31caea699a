"""The web server of `odsql watch`. It answers only this machine, and only those with its token."""

import json
import re
import secrets
import sys
import threading
from http import HTTPStatus
from http.server import BaseHTTPRequestHandler
from pathlib import Path
from socketserver import ThreadingTCPServer
from typing import Any, Self
from urllib.parse import parse_qsl, urlsplit

from odsql.errors import InputError, OdsqlError, log
from odsql.reports.live.following import Follower
from odsql.reports.page import whole_page

_LOOPBACK = "127.0.0.1"
_OWN_HOST = re.compile(r"(localhost|127\.0\.0\.1|\[::1\])(:\d{1,5})?", re.IGNORECASE)
"""The names of this machine. Any port will do, since an SSH tunnel may have its own. A request for
another name comes from a web page that has pointed that name here in order to read the study."""


class Watch:
    """A live report, which is served in the background at `url` until it is closed."""

    def __init__(self, study: Path | None, *, stage: int | None = None, port: int = 0) -> None:
        if type(port) is not int or not 0 <= port <= 65535:
            raise InputError(f"There is no port {port!r}. Give 1 to 65535, or 0 for any free one.")
        follower = Follower(study, stage)
        try:
            self._server = _Server(port, follower)
        except OSError as error:
            raise OdsqlError(
                f"Cannot serve on port {port}: {error.strerror}. "
                "Name another, or leave it out to get a free one."
            ) from None
        self.port: int = self._server.server_address[1]
        self.url = f"http://{_LOOPBACK}:{self.port}/?token={self._server.token}"
        self._thread = threading.Thread(target=self._server.serve_forever, args=[0.1], daemon=True)
        self._thread.start()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: object) -> None:
        self.close()

    def __repr__(self) -> str:
        return f"Watch({self.url!r})"

    def wait(self) -> None:
        """Block until another thread closes it, or the user presses Ctrl-C."""
        # On Windows, a wait without a time-out cannot be interrupted.
        while self._thread.is_alive():
            self._thread.join(0.5)

    def close(self) -> None:
        """Stop serving, and free the port."""
        self._server.shutdown()
        self._server.server_close()
        self._server.follower.close()


class _Server(ThreadingTCPServer):
    daemon_threads = True
    # On Windows the same option would let two servers share a port.
    allow_reuse_address = sys.platform != "win32"

    def __init__(self, port: int, follower: Follower) -> None:
        super().__init__((_LOOPBACK, port), _Handler)
        self.follower, self.token = follower, secrets.token_hex(24)

    def handle_error(self, request: Any, client_address: Any) -> None:
        """Report a fault in one line. A browser that has gone away is none."""
        if not isinstance(error := sys.exception(), ConnectionError):
            log.warning("A request to the live report failed: %r", error)


class _Handler(BaseHTTPRequestHandler):
    server: _Server
    timeout = 30

    def do_GET(self) -> None:
        follower, address = self.server.follower, urlsplit(self.path)
        hosts, asked = self.headers.get_all("Host", []), dict(parse_qsl(address.query))
        if len(hosts) != 1 or not _OWN_HOST.fullmatch(hosts[0]) or address.netloc:
            self.send_error(HTTPStatus.FORBIDDEN, "Ask for localhost or 127.0.0.1")
        elif not secrets.compare_digest(
            asked.get("token", "").encode(), self.server.token.encode()
        ):
            self.send_error(HTTPStatus.FORBIDDEN, "Open the whole address that odsql watch printed")
        elif address.path == "/":
            version, shown = follower.latest()
            live = {"version": version, "progress": follower.progress()}
            self._send("text/html", whole_page(shown, live))
        elif address.path == "/progress":
            self._send("application/json", json.dumps({"progress": follower.progress()}))
        elif address.path == "/contents":
            version, shown = follower.after(asked.get("after", ""))
            news = {} if version == asked.get("after") else shown._asdict()
            self._send("application/json", json.dumps({"version": version} | news))
        else:
            self.send_error(HTTPStatus.NOT_FOUND)

    do_HEAD = do_GET

    def log_message(self, format: str, *args: Any) -> None:
        """Keep the terminal free of a line for every request."""

    def _send(self, kind: str, text: str) -> None:
        content = text.encode(errors="replace")
        self.send_response(HTTPStatus.OK)
        self.send_header("Content-Type", f"{kind}; charset=utf-8")
        self.send_header("Content-Length", str(len(content)))
        self.send_header("Cache-Control", "no-store")
        self.send_header("X-Content-Type-Options", "nosniff")
        self.send_header("X-Frame-Options", "DENY")
        self.end_headers()
        if self.command != "HEAD":
            self.wfile.write(content)
