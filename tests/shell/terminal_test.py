#!/usr/bin/python3 -B
"""The shell in a pseudo-terminal."""

import fcntl
import os
import re
import select
import struct
import subprocess
import termios
import time
import unittest

from harness import SHELL, ShellTest

UP = "\x1b[A"
LEFT = "\x1b[D"
CTRL_C = "\x03"
CTRL_D = "\x04"
PROMPT = "\nminisql> "
ENDLESS = "with recursive n(i) as (select 1 union all select i + 1 from n) select count(*) from n;"


class TerminalTest(ShellTest):
    def open(self, *args, columns=80, until=PROMPT):
        self.fd, terminal = os.openpty()
        fcntl.ioctl(terminal, termios.TIOCSWINSZ, struct.pack("4H", 24, columns, 0, 0))
        self.shell = subprocess.Popen(
            [SHELL, *args],
            stdin=terminal,
            stdout=terminal,
            stderr=terminal,
            cwd=self.dir,
            env=self.env,
            start_new_session=True,
            preexec_fn=lambda: fcntl.ioctl(0, termios.TIOCSCTTY, 0),
        )
        for descriptor in (self.fd, terminal):
            self.addCleanup(os.close, descriptor)
        self.enterContext(self.shell)
        self.addCleanup(self.shell.kill)
        self.unread = b""
        return self.type("", until)

    def type(self, keys, until=PROMPT):
        """Returns what the screen gets up to and with `until`."""
        os.write(self.fd, keys.encode())
        deadline = time.monotonic() + 30
        while until.encode() not in self.unread:
            ready = select.select([self.fd], [], [], max(0, deadline - time.monotonic()))[0]
            self.assertTrue(ready, f"no {until!r} in {self.unread!r}")
            self.unread += os.read(self.fd, 65536).replace(b"\r", b"")
        seen, found, self.unread = self.unread.partition(until.encode())
        return (seen + found).decode()

    def leave(self, keys="quit\n"):
        os.write(self.fd, keys.encode())
        status = self.shell.wait(30)
        self.assertTrue(termios.tcgetattr(self.fd)[3] & termios.ECHO)
        return status

    def test_banner_prompts_and_editing(self):
        self.assertIn("MiniSQL", self.open(":memory:"))
        self.type("select '林',\n", "...> ")
        self.assertIn("| 林   | 42 |", self.type(f"2;{LEFT}{LEFT}4\n"))
        self.type("create database d; use d; begin;\n", "\nminisql:d*> ")
        self.assertEqual(self.leave(CTRL_D), 0)

    def test_history_recalls_whole_statements_and_holds_no_password(self):
        self.open(":memory:")
        self.type("select 40\n", "...> ")
        self.type("+ 2;\n")
        self.type("insert into sys values ('ann',\n", "...> ")
        self.type("'hunter2');\n")
        self.leave()
        history = self.dir / ".minisql_history"
        self.assertNotIn("hunter2", history.read_text())
        self.assertEqual(history.stat().st_mode & 0o777, 0o600)
        self.open(":memory:")
        self.assertIn(" 42 |", self.type(UP + "\n"))

    def test_history_overwrites_nothing_but_a_history(self):
        self.rows("create table t(n)", store="s.db")
        self.write("notes", "mine\n")
        (self.dir / "link").symlink_to("s.db-log")
        before = {name: (self.dir / name).read_bytes() for name in ["s.db", "notes"]}
        for name in ["s.db", "notes", "link"]:
            self.env["MINISQL_HISTORY"] = name
            self.open(":memory:")
            self.type("select 1;\n")
            self.leave()
        self.assertEqual({name: (self.dir / name).read_bytes() for name in before}, before)
        self.assertFalse((self.dir / "s.db-log").exists())

    def test_completion(self):
        self.write("data.csv", "score,school\n7,x\n")
        self.open(":memory:")
        self.type(".imp\t", "ort")
        self.type(" da\t", "ta.csv")
        self.type(" student\n")
        self.type("SEL\t", "ECT")
        self.assertIn("school", self.type(" sc\t", "score"))
        self.type("o\t", "re")
        self.type(" from stu\t", "dent")
        self.assertIn(" 7 |", self.type(";\n"))

    def test_completion_of_functions_and_pragmas(self):
        self.open(":memory:")
        self.type("pragma user_v\t", "ersion")
        self.type(";\n")
        self.type("select typeo\t", "f(")
        self.assertIn(" real ", self.type("1.5);\n"))

    def test_long_results_go_through_the_pager(self):
        self.env["PAGER"] = "sed -n '5{s/^/paged /p;q}'"
        self.open(":memory:")
        self.assertNotIn("paged", self.type("select * from generate_series(1, 5);\n"))
        # The second has no end, and stops with the pager.
        for last in (30, 1 << 60):
            screen = self.type(f"select * from generate_series(1, {last});\n")
            self.assertRegex(screen, r"paged \| +2 \|")
            self.assertNotRegex(screen, "error|rows")
        self.write("script", "select * from generate_series(1, 30);")
        self.assertIn("30 rows", self.type("execfile script;\n"))
        self.type(".pager off\n")
        self.assertIn("30 rows", self.type("select * from generate_series(1, 30);\n"))
        self.assertEqual(self.leave(), 0)

    def test_a_missing_pager_loses_nothing(self):
        self.env["PAGER"] = "/no/such/pager"
        self.open(":memory:")
        screen = self.type("select * from generate_series(1, 30);\n")
        self.assertIn("30 rows", screen)
        self.assertIn("/no/such/pager", screen)

    def test_pasted_tabs_stay_tabs(self):
        self.open(":memory:")
        self.type("create table t (\tsel\tint); insert into t values (5);\n")
        self.assertIn(" 5 |", self.type("select\tsel\tfrom\tt;\n"))

    def test_ctrl_c_cancels_and_keeps_the_shell(self):
        self.open(":memory:")
        self.type("select 'unfinished\n", "...> ")
        self.type(CTRL_C)
        self.type(ENDLESS + " select 'not run';\n", "Ctrl-C cancels")
        screen = self.type(CTRL_C)
        self.assertIn("cancelled", screen)
        self.assertNotIn("not run", screen)
        self.assertIn(" 42 |", self.type("select 40 + 2;\n"))

    def test_tables_fit_the_screen_and_lose_nothing(self):
        self.env["NO_COLOR"] = "1"
        self.open(":memory:", columns=40)
        lines = self.type("select 1 a, replace(hex(zeroblob(25)), '0', '林') b;\n").splitlines()
        box = [line for line in lines if line.startswith(("+-", "| "))]
        self.assertEqual({len(line) + line.count("林") for line in box}, {40})
        self.assertEqual("".join(box).count("林"), 50)
        self.assertIn("-- row 1 --", self.type(f"select {', '.join(['12345'] * 10)};\n"))

    def test_colour_honours_no_color(self):
        for no_color in ("", "1"):
            self.env["NO_COLOR"] = no_color
            self.open(":memory:")
            screen = self.type("select null; select nope;\n")
            self.assertEqual(bool(re.search(r"\x1b\[[\d;]+m", screen)), not no_color)

    def test_values_cannot_drive_the_terminal(self):
        self.open(":memory:")
        for mode in ("table", "line", "csv", "list", "json"):
            self.type(f".mode {mode}\n")
            self.assertNotIn("\x1b]", self.type("select char(27) || ']0;title' || char(7);\n"))

    def test_password_prompt_is_hidden(self):
        self.rows("select 1", "-p", "hunter2", store="s.db")
        self.open("s.db", until="Password for root: ")
        self.assertNotIn("hunter2", self.type("hunter2\n"))
        self.assertEqual(self.leave(), 0)


if __name__ == "__main__":
    unittest.main()
