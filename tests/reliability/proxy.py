"""A TCP link on loopback that can be cut, or can swallow all in silence."""

import socket
import threading
from contextlib import contextmanager, suppress


class Proxy:
    def __init__(self, port):
        self._port = port
        self._listener = socket.create_server(("127.0.0.1", 0))
        self.url = f"mqtt://127.0.0.1:{self._listener.getsockname()[1]}"
        self.swallowed = bytearray()
        self._sockets = []
        self._silent = set()
        self._is_down = False

    def __enter__(self):
        threading.Thread(target=self._accept, daemon=True).start()
        return self

    def __exit__(self, *_):
        self._listener.shutdown(socket.SHUT_RDWR)
        self._listener.close()
        self.cut()

    def cut(self):
        while self._sockets:
            _close(self._sockets.pop())

    @contextmanager
    def down(self):
        """Cut, and so is each new link."""
        self._is_down = True
        self.cut()
        try:
            yield
        finally:
            self._is_down = False

    def swallow(self):
        """Neither end of an open link hears any more, not even that the other has closed it."""
        self._silent.update(self._sockets)

    def _accept(self):
        with suppress(OSError):
            while True:
                near, _ = self._listener.accept()
                if self._is_down:
                    near.close()
                    continue
                try:
                    far = socket.create_connection(("127.0.0.1", self._port))
                except OSError:
                    near.close()
                    continue
                self._sockets += [near, far]
                for ends in ((near, far), (far, near)):
                    threading.Thread(target=self._pump, args=ends, daemon=True).start()

    def _pump(self, source, sink):
        with suppress(OSError):
            while data := source.recv(65536):
                if source in self._silent:
                    self.swallowed += data
                else:
                    sink.sendall(data)
        if source not in self._silent:
            _close(sink)


def _close(end):
    with suppress(OSError):
        end.shutdown(socket.SHUT_RDWR)
    end.close()
