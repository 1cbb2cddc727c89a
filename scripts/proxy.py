"""A TCP proxy on loopback that cuts a Bolt connection around a commit."""

import contextlib
import socket
import threading
from urllib.parse import urlsplit

_COMMIT = b"\x00\x02\xb0\x12\x00\x00"


class CommitCutter:
    """`cuts` maps the number of a commit to when the connection is cut.

    "before": the server never sees the commit. "during": it gets the commit, and the connection goes at once.
    "after": it has committed, and its answer is lost.
    """

    def __init__(self, uri, cuts):
        self.cuts, self.commits = dict(cuts), 0
        self._server = urlsplit(uri)
        self._listener = socket.create_server(("127.0.0.1", 0))
        self.uri = f"bolt://127.0.0.1:{self._listener.getsockname()[1]}"

    def __enter__(self):
        threading.Thread(target=self._accept, daemon=True).start()
        return self

    def __exit__(self, *_):
        _close(self._listener)

    def _accept(self):
        with contextlib.suppress(OSError):
            while True:
                client, _ = self._listener.accept()
                server, muted = socket.create_connection((self._server.hostname, self._server.port)), threading.Event()
                for forward in (self._requests, self._answers):
                    threading.Thread(target=forward, args=(client, server, muted), daemon=True).start()

    def _requests(self, client, server, muted):
        with contextlib.suppress(OSError):
            while data := client.recv(1 << 16):
                if data.endswith(_COMMIT):
                    self.commits += 1
                    cut = self.cuts.pop(self.commits, None)
                    if cut == "during":
                        muted.set()
                        server.sendall(data)
                    if cut in ("before", "during"):
                        break
                    if cut == "after":
                        muted.set()
                server.sendall(data)
        _close(client, server)

    def _answers(self, client, server, muted):
        with contextlib.suppress(OSError):
            while (data := server.recv(1 << 16)) and not muted.is_set():
                client.sendall(data)
        _close(client, server)


def _close(*sockets):
    for each in sockets:
        with contextlib.suppress(OSError):
            each.shutdown(socket.SHUT_RDWR)
        each.close()
