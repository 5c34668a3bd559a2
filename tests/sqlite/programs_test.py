#!/usr/bin/python3 -B
"""Programs that were written for SQLite print the same on MiniSQL's library."""

import subprocess
import tempfile
import unittest
from pathlib import Path

from harness import BUILT, HERE, LIBRARY_PATH, SHELL, environment

PROGRAMS = HERE / "programs"
# Each takes a database's name. With a second argument, it uses callbacks too.
DRIVERS = [
    ["ruby", PROGRAMS / "driver.rb"],
    ["php", PROGRAMS / "driver.php"],
    ["perl", PROGRAMS / "driver.pl"],
    ["/usr/bin/python3", PROGRAMS / "frames.py"],
]


def exported_functions(library):
    symbols = subprocess.check_output(["nm", "-D", "--defined-only", library], text=True)
    return {line.split()[2].split("@")[0] for line in symbols.splitlines() if " T " in line}


class ProgramsTest(unittest.TestCase):
    maxDiff = None

    def setUp(self):
        self.dir = Path(self.enterContext(tempfile.TemporaryDirectory()))

    def output(self, command, on_minisql, **variables):
        done = subprocess.run(
            command,
            env=environment(on_minisql, **variables),
            cwd=self.dir,
            capture_output=True,
            text=True,
            timeout=120,
        )
        self.assertEqual((done.returncode, done.stderr), (0, ""), done.stdout)
        return done.stdout

    def serve(self, store):
        command = [SHELL, "serve", self.dir / store, "--listen", "127.0.0.1:0"]
        variables = environment(False, MINISQL_PASSWORD="secret")
        server = subprocess.Popen(command, stdout=subprocess.PIPE, text=True, env=variables)
        self.enterContext(server)
        self.addCleanup(server.terminate)
        return "grpc://" + server.stdout.readline().split()[-1].removeprefix("grpc://")

    def test_on_a_file(self):
        for number, command in enumerate([*DRIVERS, [BUILT / "tests/sqlite/calls"]]):
            with self.subTest(command[-1].name):
                expected = self.output([*command, f"theirs{number}", "callbacks"], False)
                self.assertEqual(self.output([*command, f"s{number}", "callbacks"], True), expected)
                self.assertEqual(self.output([SHELL, "check", f"s{number}"], False), "ok\n")

    def test_through_a_server(self):
        for number, command in enumerate(DRIVERS):
            # PHP takes every name for a path, unless it is a URI.
            address = "file:" * (command[0] == "php") + self.serve(f"s{number}")
            with self.subTest(command[-1].name):
                served = self.output([*command, address], True, MINISQL_PASSWORD="secret")
                self.assertEqual(served, self.output([*command, f"theirs{number}"], False))

    def test_a_callback_through_a_server_fails_clearly(self):
        program = (
            "import sqlite3, sys\n"
            "db = sqlite3.connect(sys.argv[1])\n"
            "db.create_function('mine', 1, str)\n"
            "try: db.execute('SELECT mine(1)')\n"
            "except sqlite3.Error as error: print(error)"
        )
        command = ["/usr/bin/python3", "-c", program, self.serve("s")]
        printed = self.output(command, True, MINISQL_PASSWORD="secret")
        self.assertIn("mine is a callback of this program, and a server cannot call it", printed)

    def test_it_exports_every_function_that_debians_library_does(self):
        theirs = subprocess.check_output(["cc", "-print-file-name=libsqlite3.so.0"], text=True)
        wanted = exported_functions(theirs.strip())
        self.assertGreater(len(wanted), 250)
        self.assertEqual(wanted - exported_functions(LIBRARY_PATH / "libsqlite3.so.0"), set())


if __name__ == "__main__":
    unittest.main()
