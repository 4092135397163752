"""HTTP on port 80, HTTPS on 443 and a line-by-line dialogue on 23. A path or a line is the size of its answer.

usage: servers.py ADDRESS KEY_AND_CERTIFICATE
"""
import http.server
import socket
import socketserver
import ssl
import sys
import threading


class Web(http.server.BaseHTTPRequestHandler):
    protocol_version = "HTTP/1.1"

    def do_GET(self) -> None:
        self.rfile.read(int(self.headers.get("Content-Length", 0)))
        size = int(self.path[1:])
        # Some servers write the head and the body together, and some apart.
        head = f"HTTP/1.1 200 OK\r\nContent-Length: {size}\r\nX-Padding: {'x' * (size % 300)}\r\n\r\n".encode()
        self.connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, size % 2)
        for part in [head + bytes(size)] if size % 3 else [head, bytes(size)]:
            self.wfile.write(part)

    do_POST = do_GET


class Dialogue(socketserver.StreamRequestHandler):
    def handle(self) -> None:
        self.wfile.write(b"220 server.test is ready\r\n")
        for line in self.rfile:
            self.wfile.write(b"x" * int(line) + b"\n")


class Server(socketserver.ThreadingTCPServer):
    request_queue_size = 128
    daemon_threads = True

    def handle_error(self, request: object, client_address: object) -> None:
        """Clients hang up on purpose."""


def main(address: str, key: str) -> None:
    Server.address_family = socket.AF_INET6 if ":" in address else socket.AF_INET
    tls = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    tls.load_cert_chain(key)
    secure = Server((address, 443), Web)
    secure.socket = tls.wrap_socket(secure.socket, server_side=True, do_handshake_on_connect=False)
    for server in (Server((address, 80), Web), secure, Server((address, 23), Dialogue)):
        threading.Thread(target=server.serve_forever).start()
    print("ready", flush=True)


if __name__ == "__main__":
    main(*sys.argv[1:])
