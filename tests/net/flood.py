"""usage: flood.py PROXY_PORT KIND. Sends without end through a proxy on loopback, and reads all that comes back."""
import socket, sys, threading

# What the client asks for, if anything; what the flooding end says first; and what it then repeats.
KINDS = {
    "interim": (b"GET http://127.0.0.1:%d/ HTTP/1.0\r\n\r\n", b"", b"HTTP/1.1 102 Processing\r\n\r\n"),
    "chunks": (
        b"GET http://127.0.0.1:%d/ HTTP/1.1\r\nHost: x\r\n\r\n",
        b"HTTP/1.1 200 OK\r\nTransfer-Encoding: chunked\r\n\r\n",
        b"1\r\na\r\n",
    ),
    "tunnel": (b"CONNECT 127.0.0.1:%d HTTP/1.1\r\n\r\n", b"", b"x" * 20),
    "pipelined": (None, b"", b"GET /health HTTP/1.1\r\nHost: x\r\n\r\n"),
}
request, opening, unit = KINDS[sys.argv[2]]
sender = client = socket.create_connection(("127.0.0.1", int(sys.argv[1])))
if request:
    server = socket.create_server(("127.0.0.1", 0))
    client.sendall(request % server.getsockname()[1])
    sender, _ = server.accept()


def drain():
    while client.recv(1 << 20):
        pass


threading.Thread(target=drain, daemon=True).start()
sender.sendall(opening + unit * 10_000)
print("flooding", flush=True)
batch = unit * 40_000
while True:
    sender.sendall(batch)
