"""The agent's side of its conversation with the controller, over HTTP."""

import http.client
import socket
from urllib.parse import urlsplit

from .program import Program, Report

SYNC_PATH = "/v1/agents/sync"
_TIMEOUT = 5.0


class UnixConnection(http.client.HTTPConnection):
    def __init__(self, path: str, timeout: float) -> None:
        super().__init__("localhost", timeout=timeout)
        self._path = path

    def connect(self) -> None:
        self.sock = socket.socket(socket.AF_UNIX)
        self.sock.settimeout(self.timeout)
        self.sock.connect(self._path)


class UplinkError(Exception):
    """The controller is away, or refused."""


class Uplink:
    def __init__(self, address: str) -> None:
        """`address` is `http://HOST:PORT`, or `unix:PATH`."""
        self._connection: http.client.HTTPConnection
        url = urlsplit(address)
        if address.startswith("unix:"):
            self._connection = UnixConnection(address.removeprefix("unix:"), _TIMEOUT)
        elif url.scheme == "http" and url.hostname:
            self._connection = http.client.HTTPConnection(url.hostname, url.port, _TIMEOUT)
        else:
            raise ValueError(f"{address!r} is neither http://HOST:PORT nor unix:PATH")

    def sync(self, report: Report) -> Program | None:
        """Send a report. The controller answers with a new program, or after a while with none."""
        try:
            headers = {"Content-Type": "application/json"}
            self._connection.request("POST", SYNC_PATH, report.model_dump_json().encode(), headers)
            response = self._connection.getresponse()
            body = response.read()
            if response.status == http.HTTPStatus.OK:
                return Program.model_validate_json(body)
        except (OSError, ValueError, http.client.HTTPException) as error:
            self._connection.close()
            raise UplinkError(str(error)) from None
        if response.status != http.HTTPStatus.NO_CONTENT:
            raise UplinkError(f"{response.status} {body[:300].decode(errors='replace')}")
        return None
