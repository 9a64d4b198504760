"""A loopback proxy to the test database that drops the line at the commit of events."""

import select
import socket
import threading
from socketserver import BaseRequestHandler, ThreadingTCPServer

from sqlalchemy import make_url


class CuttingProxy(ThreadingTCPServer):
    """With `arrives`, the server carries the commit out, and only its answer is lost."""

    daemon_threads = True

    def __init__(self, url, arrives):
        super().__init__(("127.0.0.1", 0), _Relay)
        self.url, self.arrives = make_url(url), arrives

    def __enter__(self):
        threading.Thread(target=self.serve_forever, args=(0.02,), daemon=True).start()
        url = self.url.set(host="127.0.0.1", port=self.server_address[1])
        return url.update_query_dict({"sslmode": "disable", "gssencmode": "disable"}).render_as_string(False)

    def __exit__(self, *_):
        self.shutdown()
        self.server_close()


class _Relay(BaseRequestHandler):
    def handle(self):
        client, proxy, has_events = self.request, self.server, False
        with socket.create_connection((proxy.url.host, proxy.url.port or 5432)) as database:
            for end in (client, database):
                end.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            while True:
                for source in select.select([client, database], [], [])[0]:
                    if not (data := source.recv(1 << 16)):
                        return
                    has_events |= b"INSERT INTO ledger_events" in data
                    if has_events and source is client and b"COMMIT\0" in data:
                        if proxy.arrives:
                            database.sendall(data)
                            database.recv(1 << 16)
                        return
                    (database if source is client else client).sendall(data)
