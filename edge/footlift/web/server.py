"""The `web` process: the app behind cheroot, over TLS, and a loop that watches it serve."""

import contextlib
import http.client
import logging
import math
import os
import socket
import ssl
import threading
import time
from collections.abc import Iterable
from typing import Any, Self
from wsgiref.types import StartResponse, WSGIApplication, WSGIEnvironment

from cheroot import wsgi
from cheroot.server import HTTPConnection, HTTPRequest
from cheroot.ssl.builtin import BuiltinSSLAdapter
from werkzeug.wsgi import ClosingIterator, FileWrapper

from footlift.errors import FootliftError
from footlift.files import written_unless_full
from footlift.folder import DataFolder
from footlift.protocol import schema
from footlift.runtime.process import Service, release_free_memory
from footlift.store.web_address import WebAddress, save_web_address
from footlift.web.app import create_app
from footlift.web.certificate import LOOPBACK, load_identity, local_name
from footlift.web.connection_slots import ARRIVING, SERVED, ConnectionSlots, Peer
from footlift.web.link import ControlLink
from footlift.web.site import Site
from footlift.web.uploads import CHUNK_BYTES

STOP_PATHS = ("/stop", f"{schema.PREFIX}/stop")
SILENT_PEER_S = 10
LINGER_S = 3.0
BEAT_EVERY_S = 0.25
CHECK_EVERY_S = 2.0
HUNG_AFTER_S = 20.0
_log = logging.getLogger(__name__)


class _LateHandshake(BuiltinSSLAdapter):
    """cheroot shakes hands in its one accepting thread, where a silent peer would hold up a stop."""

    def wrap(self, sock: socket.socket) -> tuple[ssl.SSLSocket, dict[str, str]]:
        self.context.sslsocket_class = Peer
        wrapped = self.context.wrap_socket(sock, server_side=True, do_handshake_on_connect=False)
        return wrapped, {"wsgi.url_scheme": "https", "HTTPS": "on"}


class _Request(HTTPRequest):
    def respond(self) -> None:
        if self.path.decode("latin-1") not in STOP_PATHS:
            self.server.slots.serve(self.conn.socket)
        super().respond()


class _Connection(HTTPConnection):
    RequestHandlerClass = _Request

    def communicate(self) -> bool:
        try:
            self.socket.do_handshake()  # It returns at once if that has been done.
            return bool(super().communicate())  # type: ignore[no-untyped-call]
        except OSError:
            return False  # Every browser hangs up once, to ask its user about the certificate.
        finally:
            self.server.slots.leave(self.socket)


class _Server(wsgi.Server):
    """It has a thread for every place, so whoever has a place waits for nobody."""

    ConnectionClass = _Connection
    max_request_header_size = 32_000
    keep_alive_conn_limit = 64  # These have no thread between requests.
    expiration_interval = 0.1  # Also how long it takes to notice that it should end.

    def __init__(self, address: tuple[str, int], app: WSGIApplication) -> None:
        backlog = socket.SOMAXCONN  # Whoever does not fit in it tries again only after 1 s.
        super().__init__(address, app, ARRIVING + SERVED, "footlift", -1, backlog, SILENT_PEER_S, 1)
        self.slots = ConnectionSlots()

    def process_conn(self, conn: HTTPConnection) -> None:
        self.slots.arrive(conn.socket)
        super().process_conn(conn)

    def error_log(self, msg: str = "", level: int = logging.INFO, traceback: bool = False) -> None:
        """A peer that goes away is a warning to cheroot, and no news here."""
        if level >= logging.ERROR:
            _log.log(level, msg, exc_info=traceback)


def _in_chunks(app: WSGIApplication) -> WSGIApplication:
    """Left to itself, cheroot reads what remains of a refused upload into memory in one piece."""

    def chunked(environ: WSGIEnvironment, start_response: StartResponse) -> Iterable[bytes]:
        def discard(within_s: float) -> None:
            until_s = time.monotonic() + within_s
            while not request_is_chunked and time.monotonic() < until_s and body.read(CHUNK_BYTES):
                pass

        def start(status: str, *rest: Any) -> Any:
            if not status.startswith("413"):  # That answer goes first, and ends the connection.
                discard(math.inf)
            return start_response(status, *rest)

        def linger() -> None:
            """Hanging up on a sender would cost them the reason."""
            with contextlib.suppress(OSError):
                discard(LINGER_S)

        body, request_is_chunked = environ["wsgi.input"], "HTTP_TRANSFER_ENCODING" in environ
        del environ["wsgi.input_terminated"]  # Or werkzeug takes a body that was cut short for a whole one.
        environ["wsgi.file_wrapper"] = lambda file, _: FileWrapper(file, CHUNK_BYTES)
        return ClosingIterator(app(environ, start), linger)

    return chunked


class WebServer:
    def __init__(self, folder: DataFolder, port: int, loopback_only: bool) -> None:
        self.site = Site(folder)
        self.app = create_app(self.site)
        self.url = f"https://{LOOPBACK if loopback_only else local_name()}:{port}"
        self._port = port
        address = (LOOPBACK if loopback_only else "0.0.0.0", port)
        self._server = _Server(address, _in_chunks(self.app))
        self._server.ssl_adapter = _LateHandshake(*[str(self.site.identity.path)] * 2)
        self._thread = threading.Thread(target=self._server.serve, name="accept")

    def __enter__(self) -> Self:
        self.save()
        try:
            self._server.prepare()
        except OSError as error:
            raise FootliftError(
                f"The page cannot listen on port {self._port}. Free it, or choose another with --web-port."
            ) from error
        self._thread.start()
        return self

    def __exit__(self, *_: object) -> None:
        self.site.control.close()
        self._server.slots.drop_all()
        self._server.stop()
        self._thread.join()

    def save(self) -> None:
        """Whatever is not on the card yet, as when it was full."""
        site = self.site
        save_web_address(site.folder, WebAddress(url=self.url, fingerprint=site.identity.fingerprint))
        site.devices.save_unsaved()

    def answers(self, within_s: float) -> bool:
        """Whether a real request gets through the listener, a worker and the app."""
        context = ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)
        context.check_hostname, context.verify_mode = False, ssl.CERT_NONE  # We are calling ourselves.
        until_s = time.monotonic() + within_s
        while (left_s := until_s - time.monotonic()) > 0:  # In a crowd, this too can be dropped.
            asking = http.client.HTTPSConnection(LOOPBACK, self._port, timeout=left_s, context=context)
            with contextlib.suppress(OSError, http.client.HTTPException), contextlib.closing(asking):
                asking.request("HEAD", "/static/icon.svg")
                return asking.getresponse().status == http.client.OK
            time.sleep(BEAT_EVERY_S)
        return False


def serve(folder: DataFolder, port: int, loopback_only: bool, service: Service) -> None:
    # The page waits for room for its first certificate. Until then no device can have been paired.
    with contextlib.closing(ControlLink(folder)) as control:
        while not written_unless_full(lambda: load_identity(folder)):
            if not service.keep_running():
                return
            control.beat()
            time.sleep(BEAT_EVERY_S)
    with WebServer(folder, port, loopback_only) as server:
        checked_s = time.monotonic()
        while service.keep_running():
            server.site.control.beat()
            time.sleep(BEAT_EVERY_S)
            if time.monotonic() - checked_s > CHECK_EVERY_S:
                if not server.answers(HUNG_AFTER_S):
                    _log.error("The page has stopped answering, so this process ends.")
                    os._exit(1)  # An orderly exit would wait for the threads that hang.
                with contextlib.suppress(FootliftError, OSError):  # A failing card must not end the page.
                    server.save()
                release_free_memory()  # Or the largest page of the day would set its size for good.
                checked_s = time.monotonic()
