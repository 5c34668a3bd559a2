#!/usr/bin/python3 -B
"""From SQLite's files to stores, and back."""

import random
import sqlite3
import struct
import subprocess
import unittest

from harness import StoreFilesTest

SCHEMA = """
PRAGMA user_version = -7; PRAGMA application_id = 99;
CREATE TABLE counted (id INTEGER PRIMARY KEY AUTOINCREMENT, v, r REAL, t TEXT COLLATE NOCASE);
CREATE TABLE emptied (id INTEGER PRIMARY KEY AUTOINCREMENT);
CREATE TABLE keyed (v, b TEXT, twice AS (a * 2), a INT, PRIMARY KEY (a DESC, b)) WITHOUT ROWID;
CREATE TABLE "odd ""name" (k TEXT PRIMARY KEY, kept AS (k || '!') STORED, up REFERENCES counted);
CREATE TABLE descending (id INTEGER PRIMARY KEY DESC, n);
CREATE TABLE quoted (id [Integer] PRIMARY KEY, n);
CREATE TABLE twice (id INTEGER, n, PRIMARY KEY (id, id));
INSERT INTO quoted VALUES (50, 1); INSERT INTO twice VALUES (50, 1);
ALTER TABLE quoted ADD COLUMN as_text TEXT DEFAULT 1.50; ALTER TABLE quoted ADD whole DEFAULT 1.0;
CREATE TABLE strict (n INT, r REAL, a ANY) STRICT;
CREATE INDEX by_t ON counted (lower(t)) WHERE r > 0;
CREATE VIEW z_first AS SELECT id FROM counted;
CREATE VIEW a_second AS SELECT max(id) FROM z_first;
INSERT INTO emptied VALUES (41); DELETE FROM emptied;
INSERT INTO "odd ""name" (k, up) VALUES ('a', 123456), (NULL, NULL);
INSERT INTO descending VALUES (50, 1), (20, 2);
INSERT INTO strict VALUES (1, 2, '3');
ALTER TABLE descending ADD COLUMN later TEXT DEFAULT 5;
INSERT INTO descending VALUES (30, 3, NULL);
CREATE TRIGGER count_up AFTER INSERT ON descending BEGIN INSERT INTO emptied VALUES (NULL); END;
"""


def some_value(rng):
    bits = rng.randrange(64)
    real = struct.unpack("d", rng.randbytes(8))[0]
    size = rng.choice([0, 5, 480, 1100, 4070, 70000]) + rng.randrange(30) * rng.randrange(2)
    text = "".join(rng.choices("a'\n\r\0é林😀;", k=min(size, 1500)))
    number = rng.randrange(-(1 << bits), 1 << bits)
    return rng.choice([None, number, real, rng.random(), float("inf"), text, rng.randbytes(size)])


class ConvertTest(StoreFilesTest):
    def make(self, name, prelude="", rows=400):
        rng = random.Random(prelude)
        db = sqlite3.connect(self.dir / name)
        db.executescript(prelude + SCHEMA)
        for n in range(rows):
            row = (n * 3 - 50, some_value(rng), rng.choice([n, n / 7]), f"Text {n}")
            db.execute("INSERT INTO counted VALUES (?, ?, ?, ?)", row)
            db.execute("INSERT INTO keyed VALUES (?, ?, ?)", (some_value(rng), "b" * n, n % 9))
        db.execute("DELETE FROM counted WHERE id % 7 = 0 OR id > 1100")
        db.commit()
        db.close()

    def everything(self, name):
        db = sqlite3.connect(self.dir / name)
        self.addCleanup(db.close)
        schema = db.execute("SELECT type, name, tbl_name FROM sqlite_schema ORDER BY 2").fetchall()
        found = {"schema": schema}
        for pragma in ["user_version", "application_id", "integrity_check"]:
            found[pragma] = db.execute(f"PRAGMA {pragma}").fetchall()
        for kind, table, _ in schema:
            if kind in ("table", "view"):
                columns = db.execute("SELECT * FROM pragma_table_xinfo(?)", (table,)).fetchall()
                found[table] = columns, sorted(map(repr, db.execute(f"SELECT * FROM `{table}`")))
        return found

    def convert_back(self, store, name):
        dump = self.run_shell(store, "-e", ".dump --sqlite")
        self.assertEqual(dump.stderr, "")
        command = ["sqlite3", "-bail", self.dir / name]
        subprocess.run(command, input=dump.stdout.encode(), check=True)

    def assert_refused(self, message, source="old"):
        before = self.contents()
        done = self.run_shell("convert", source, "new")
        self.assertEqual(done.returncode, 1)
        self.assertIn(message, done.stderr)
        self.assertEqual(self.contents(), before)

    def test_the_round_trip_keeps_everything(self):
        for n, prelude in enumerate(
            [
                "",
                "PRAGMA page_size = 512; PRAGMA auto_vacuum = FULL;",
                "PRAGMA page_size = 65536; PRAGMA journal_mode = WAL;",
                "PRAGMA encoding = 'UTF-16le'; PRAGMA journal_mode = PERSIST;",
                "PRAGMA encoding = 'UTF-16be';",
            ]
        ):
            with self.subTest(prelude):
                self.make(f"old{n}", prelude)
                done = self.run_shell("convert", f"old{n}", f"store{n}")
                self.assertEqual((done.returncode, done.stderr), (0, ""))
                self.assertEqual(self.run_shell("check", f"store{n}").stdout, "ok\n")
                self.convert_back(f"store{n}", f"back{n}")
                self.assertTrue(self.everything(f"back{n}") == self.everything(f"old{n}"))

    def test_a_table_of_the_standard_dialect_goes_to_sqlite(self):
        self.rows(
            "create table t (id int primary key auto_increment, a varchar(3));"
            "insert into t values (2, 'a'), (8, 'b'); delete from t where id = 8",
            store="store",
        )
        self.convert_back("store", "back")
        found = self.everything("back")
        self.assertEqual((found["t"][1], found["sqlite_sequence"][1]), (["(2, 'a')"], ["('t', 8)"]))

    def test_broken_text_keeps_its_bytes(self):
        script = "CREATE TABLE t (a TEXT); INSERT INTO t VALUES (CAST(x'61ff' AS TEXT))"
        subprocess.run(["sqlite3", self.dir / "old", script], check=True)
        self.assertIn("1 text is not valid UTF-8", self.run_shell("convert", "old", "new").stderr)
        self.assertEqual(self.rows("select * from t", store="new"), [[{"hex": "61ff"}]])

    def test_what_cannot_be_converted_whole_is_refused(self):
        self.make("old", "PRAGMA journal_mode = WAL;", rows=1)
        db = sqlite3.connect(self.dir / "old")
        db.execute("CREATE VIRTUAL TABLE words USING fts5(a)")
        self.assert_refused("old-wal")
        db.close()
        self.assert_refused("table words: virtual tables")
        self.write("text", "select 1;")
        self.assert_refused("not an SQLite database", "text")
        self.rows("create table t (a)", store="new")
        self.assert_refused("new exists already")
        self.assert_refused(".dump --sqlite", "new")

    def test_damage_gives_an_error_and_no_crash(self):
        self.make("sound", "PRAGMA page_size = 512;", rows=6)
        sound = (self.dir / "sound").read_bytes()
        self.write("old", sound[:-600])
        self.assert_refused("damaged")
        rng = random.Random(1)
        for _ in range(60):
            damaged = bytearray(sound)
            damaged[rng.randrange(16) * 512 + rng.choice([1, -1]) * rng.randrange(24)] ^= 0x85
            self.write("old", bytes(damaged))
            status = self.run_shell("convert", "old", "new").returncode
            self.assertEqual(status, 0 if (self.dir / "new").exists() else 1)
            (self.dir / "new").unlink(missing_ok=True)


if __name__ == "__main__":
    unittest.main()
