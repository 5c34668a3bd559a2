"""Uses the index service alone, as an ordered key-value store. No SQL is involved.

Generate the Python modules as for sql_client.py. Then:

    export MINISQL_SECRET=$(openssl rand -hex 16)
    bazel-bin/index_svc/server --store pairs.db --listen 127.0.0.1:7431 &
    PYTHONPATH=/tmp python3 examples/key_value_client.py 127.0.0.1:7431
"""

import io
import os
import sys
from typing import Any, Iterator

import grpc
from proto import common_pb2, index_pb2, index_pb2_grpc  # type: ignore[attr-defined]

TREE = 200  # Ids up to 255 are for clients to choose.
WAIT_FOR_LOCK = common_pb2.Scope(lock_wait_ms=5000)


def varint(number: int) -> bytes:
    low, rest = number & 0x7F, number >> 7
    return bytes([low | 0x80]) + varint(rest) if rest else bytes([low])


def string(data: bytes) -> bytes:
    return varint(len(data)) + data


def read_varint(source: io.BytesIO) -> int:
    (byte,) = source.read(1)
    return byte if byte < 0x80 else (byte & 0x7F) | read_varint(source) << 7


def read_string(source: io.BytesIO) -> bytes:
    return source.read(read_varint(source))


class Store:
    def __init__(self, channel: Any, secret: str) -> None:
        self._service = index_pb2_grpc.IndexServiceStub(channel)
        self._metadata = [("authorization", f"Bearer {secret}")]
        try:
            request = index_pb2.CreateTreeRequest(scope=WAIT_FOR_LOCK, tree=TREE)
            self._service.CreateTree(request, metadata=self._metadata)
        except grpc.RpcError as error:
            if error.code() != grpc.StatusCode.ALREADY_EXISTS:
                raise

    def update(self, pairs: dict[bytes, bytes | None]) -> None:
        """Makes all the changes in one durable commit. None deletes a key."""
        changes = b"".join(
            bytes([index_pb2.OPERATION_DELETE if value is None else index_pb2.OPERATION_PUT])
            + varint(TREE)
            + string(key)
            + string(value or b"")
            for key, value in pairs.items()
        )
        request = index_pb2.WriteRequest(scope=WAIT_FOR_LOCK, changes=changes)
        self._service.Write(request, metadata=self._metadata)

    def get(self, key: bytes) -> bytes | None:
        request = index_pb2.GetRequest(tree=TREE, keys=string(key))
        values = io.BytesIO(self._service.Get(request, metadata=self._metadata).values)
        return values.read() if read_varint(values) else None

    def between(self, low: bytes, high: bytes) -> Iterator[tuple[bytes, bytes]]:
        """Gives the pairs with low <= key < high, in order and from one snapshot."""
        ranges = bytes([index_pb2.RANGE_FLAG_HIGH_OPEN]) + string(low) + string(high)
        request = index_pb2.ScanRequest(tree=TREE, ranges=ranges)
        while True:
            batch = self._service.Scan(request, metadata=self._metadata)
            entries = io.BytesIO(batch.entries)
            for _ in range(batch.count):
                yield read_string(entries), read_string(entries)
            if not batch.resume:
                return
            request.resume = batch.resume
            request.scope.CopyFrom(common_pb2.Scope(transaction=batch.transaction, finish=True))


def main(address: str) -> None:
    channel = grpc.insecure_channel(address, [("grpc.max_receive_message_length", -1)])
    store = Store(channel, os.environ["MINISQL_SECRET"])
    store.update({b"fruit/pear": b"green", b"fruit/fig": b"purple", b"nut/pecan": b"brown"})
    store.update({b"fruit/lime": b"green", b"fruit/pear": None})
    print(store.get(b"nut/pecan"), store.get(b"fruit/pear"))
    for key, value in store.between(b"fruit/", b"fruit0"):
        print(key.decode(), value.decode())


if __name__ == "__main__":
    if len(sys.argv) != 2 or "MINISQL_SECRET" not in os.environ:
        sys.exit(__doc__)
    main(sys.argv[1].removeprefix("grpc://"))
