"""One side of the python suite, on whichever libsqlite3 the loader finds.

usage: python_suite.py DATABASE ROWS

Prints a line for each piece of work: seconds, operations and a digest of the answers.
"""

import sqlite3
import sys
import time
import zlib
from collections.abc import Callable


def measure(operations: int, work: Callable[[], object]) -> None:
    start = time.perf_counter()
    answer = work()
    seconds = time.perf_counter() - start
    print(seconds, operations, zlib.crc32(repr(answer).encode()))


def main(path: str, count: int) -> None:
    db = sqlite3.connect(path)
    db.executescript(
        "PRAGMA journal_mode=WAL; PRAGMA synchronous=FULL; PRAGMA cache_size=-131072;"
        "PRAGMA secure_delete=OFF;"
        "CREATE TABLE items (id INTEGER PRIMARY KEY, name TEXT, stock INTEGER, price REAL)"
    )
    rows = [(n, f"item number {n}", n % 1000, n / 8) for n in range(count)]
    ids = [n * 2654435761 % count for n in range(count // 4)]
    select = "SELECT name, stock FROM items WHERE id = "
    texts = [f"{select}{n}" for n in ids]

    def insert() -> int:
        with db:
            return db.executemany("INSERT INTO items VALUES (?, ?, ?, ?)", rows).rowcount

    def reopen() -> object:
        other = sqlite3.connect(path)
        row = other.execute(select + "7").fetchone()
        other.close()
        return row

    prepared = select + "?"
    measure(count, insert)
    measure(len(ids), lambda: [db.execute(prepared, (n,)).fetchone() for n in ids])
    measure(count, lambda: db.execute("SELECT * FROM items").fetchall())
    measure(len(ids), lambda: [db.execute(text).fetchone() for text in texts])
    measure(2000, lambda: [reopen() for _ in range(2000)])
    db.close()
    measure(2000, lambda: [reopen() for _ in range(2000)])
    db = sqlite3.connect(path)
    db.execute("PRAGMA journal_mode=DELETE")
    db.close()
    measure(2000, lambda: [reopen() for _ in range(2000)])


if __name__ == "__main__":
    main(sys.argv[1], int(sys.argv[2]))
