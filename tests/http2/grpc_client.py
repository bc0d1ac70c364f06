"""Calls the test service at the address in argv with grpcio, and prints what came back."""
import json, queue, sys
import grpc

channel = grpc.secure_channel(sys.argv[1], grpc.ssl_channel_credentials())
results = [channel.unary_unary("/test.Api/Who")(b"", metadata=[("authorization", "Bearer dummy")]).decode()]
try:
    channel.unary_unary("/test.Api/Forbidden")(b"")
except grpc.RpcError as error:
    results.append(f"{error.code().name} {error.details()}")
outgoing = queue.SimpleQueue()
chat = channel.stream_stream("/test.Api/Chat")(iter(outgoing.get, None))
for text in [b"yes", b"sk-"]:
    outgoing.put(text)
    results.append(next(chat).decode())
outgoing.put(None)
print(json.dumps([*results, chat.code().name]))
