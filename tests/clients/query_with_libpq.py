"""usage: LIBPQ CONNINFO. Prints the protocol version, the user, and the SQLSTATE of a query that it cancels."""
import ctypes, sys, threading

pq = ctypes.CDLL(sys.argv[1])


def call(name, result, *args):
    function = getattr(pq, name)
    function.restype = result
    return function(*args)


def pointer(name, *args):
    return ctypes.c_void_p(call(name, ctypes.c_void_p, *args))


conn = pointer("PQconnectdb", sys.argv[2].encode())
if pq.PQstatus(conn) != 0:
    sys.exit(call("PQerrorMessage", ctypes.c_char_p, conn).decode())
user = call("PQgetvalue", ctypes.c_char_p, pointer("PQexec", conn, b"select current_user"), 0, 0)
pq.PQsendQuery(conn, b"select pg_sleep(60)")
done = threading.Event()


def cancel():
    while not done.wait(0.2):
        pq.PQcancelBlocking(pointer("PQcancelCreate", conn))


thread = threading.Thread(target=cancel)
thread.start()
state = call("PQresultErrorField", ctypes.c_char_p, pointer("PQgetResult", conn), ord("C"))
done.set()
thread.join()
print(pq.PQfullProtocolVersion(conn), user.decode(), state.decode())
