"""One request for the job page."""

from __future__ import annotations

import hmac
import socket
from collections.abc import Callable
from http.server import BaseHTTPRequestHandler
from typing import Any
from urllib.parse import parse_qs

from giraphy.page.document import render_page
from giraphy.page.report_file import report_of


class Handler(BaseHTTPRequestHandler):
    server_version, sys_version = "Giraphy", ""

    def __init__(self, connection: socket.socket, address: Any, token: str, snapshot: Callable[[], Any]) -> None:
        self.token, self.snapshot = token, snapshot
        super().__init__(connection, address, None)  # type: ignore[arg-type]

    def do_GET(self) -> None:
        path, _, query = self.path.partition("?")
        if not hmac.compare_digest(parse_qs(query).get("token", [""])[0].encode(), self.token.encode()):
            self.send_error(403, explain="Open the whole link that giraphy printed, with its token")
        elif path != "/":
            self.send_error(404)
        else:
            body = render_page(report_of(self.snapshot()), live=True).encode(errors="replace")
            self.send_response(200)
            self.send_header("Content-Type", "text/html; charset=utf-8")
            self.send_header("Content-Length", str(len(body)))
            self.send_header("Cache-Control", "no-store")
            self.send_header("X-Frame-Options", "DENY")
            self.end_headers()
            self.wfile.write(body)

    def log_message(self, format: str, *args: Any) -> None:
        """Request lines hold the token, and other users can read a task's log."""
