"""Runs SQL on a MiniSQL server through gRPC.

    protoc -I. --python_out=/tmp --grpc_python_out=/tmp \\
        --plugin=protoc-gen-grpc_python=/usr/bin/grpc_python_plugin proto/*.proto
    MINISQL_PASSWORD=... PYTHONPATH=/tmp python3 examples/sql_client.py 127.0.0.1:7433
"""

import contextlib
import os
import sys
import threading
from typing import Any, Iterator

import grpc
from proto import sql_pb2, sql_pb2_grpc  # type: ignore[attr-defined]

Value = int | float | str | bytes | None


class SqlError(Exception):
    """A failed statement. `code` is MiniSQL's name for the cause, such as "constraint"."""

    def __init__(self, error: Any) -> None:
        self.code = dict(error.trailing_metadata()).get("minisql-code", error.code().name.lower())
        super().__init__(f"{self.code}: {error.details()}")


def to_message(value: Value) -> Any:
    for kind, field in ((int, "integer"), (float, "real"), (str, "text"), (bytes, "blob")):
        if isinstance(value, kind):
            return sql_pb2.Value(**{field: value})
    if value is not None:
        raise TypeError(f"SQL has no value like {value!r}")
    return sql_pb2.Value()


def from_message(message: Any) -> Value:
    field = message.WhichOneof("kind")
    return getattr(message, field) if field else None


class Connection:
    def __init__(self, channel: Any, user: str, password: str) -> None:
        self._service = sql_pb2_grpc.SqlServiceStub(channel)
        try:
            login = self._service.Login(sql_pb2.LoginRequest(user=user, password=password.encode()))
        except grpc.RpcError as error:
            raise SqlError(error) from None
        self._id = login.connection
        self._closed = threading.Event()
        seconds = login.idle_timeout_ms / 1000 / 4
        threading.Thread(target=self._keep_alive, args=(seconds,), daemon=True).start()

    def _keep_alive(self, seconds: float) -> None:
        """The server closes a connection that is silent for too long."""
        while not self._closed.wait(seconds):
            with contextlib.suppress(grpc.RpcError):
                self._service.Ping(sql_pb2.PingRequest(connection=self._id))

    def run(self, sql: str, *parameters: Value) -> list[tuple[Value, ...]]:
        return list(self.stream(sql, *parameters))

    def stream(self, sql: str, *parameters: Value) -> Iterator[tuple[Value, ...]]:
        request = sql_pb2.ExecuteRequest(
            connection=self._id, sql=sql, parameters=map(to_message, parameters)
        )
        try:
            for batch in self._service.Query(request):
                for row in batch.rows:
                    yield tuple(map(from_message, row.values))
        except grpc.RpcError as error:
            raise SqlError(error) from None

    def close(self) -> None:
        self._closed.set()
        self._service.Logout(sql_pb2.LogoutRequest(connection=self._id))


def main(address: str) -> None:
    # A row may be larger than the 4 MiB that gRPC takes by default.
    channel = grpc.insecure_channel(address, [("grpc.max_receive_message_length", -1)])
    login = Connection(channel, "root", os.environ["MINISQL_PASSWORD"])
    with contextlib.closing(login) as connection:
        connection.run("BEGIN")
        connection.run("CREATE TABLE planet(name TEXT PRIMARY KEY, moons INT, gravity FLOAT)")
        for planet in [("Earth", 1, 9.81), ("Mars", 2, 3.72), ("Venus", 0, None)]:
            connection.run("INSERT INTO planet VALUES (?, ?, ?)", *planet)
        for row in connection.stream("SELECT * FROM planet WHERE moons < ? ORDER BY name", 2):
            print(row)
        try:
            connection.run("INSERT INTO planet(name) VALUES ('Mars')")
        except SqlError as error:
            print("refused:", error.code)
        connection.run("ROLLBACK")


if __name__ == "__main__":
    if len(sys.argv) != 2 or "MINISQL_PASSWORD" not in os.environ:
        sys.exit(__doc__)
    main(sys.argv[1].removeprefix("grpc://"))
