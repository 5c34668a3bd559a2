#!/usr/bin/python3 -B
"""What the shell has acknowledged is in the store, whatever happens next."""

import contextlib
import json
import os
import random
import resource
import threading
import time
import unittest

from harness import ShellTest

ROUNDS = int(os.environ.get("MINISQL_KILL_ROUNDS", "20"))
SCHEMA = "create table t (id int primary key, tag text unique, body text)"


def insert(n):
    """Two rows, so that half a statement would show. Some overflow their page."""
    rows = (
        f"({i}, 'tag {i * 7919 % 1000003}', '{'x' * (5000 if i % 50 == 0 else i % 90)}')"
        for i in (2 * n, 2 * n + 1)
    )
    return f"insert into t values {', '.join(rows)};\n"


class DurabilityTest(ShellTest):
    def assert_holds_a_prefix(self, at_least):
        """Returns how many statements the store holds."""
        done = self.run_shell("check", "s.db")
        self.assertEqual((done.returncode, done.stdout), (0, "ok\n"), done.stderr)
        [[count, top]] = self.rows("select count(*), coalesce(max(id), -1) from t", store="s.db")
        self.assertEqual((count % 2, top), (0, count - 1))
        self.assertGreaterEqual(count // 2, at_least)
        return count // 2

    def kill_during_writes(self, start, chance):
        """Returns how many statements were acknowledged."""
        shell = self.start("s.db", "--format", "json", "--cache-mb", "1")
        burst, pause = chance.choice([(1, 0.001), (20, 0.002), (500, 0)])
        output = []

        def feed():
            with contextlib.suppress(BrokenPipeError):
                for n in range(start, start + 20_000, burst):
                    shell.stdin.write("".join(map(insert, range(n, n + burst))).encode())
                    time.sleep(pause)

        threads = [
            threading.Thread(target=feed),
            threading.Thread(target=lambda: output.append(shell.stdout.read())),
        ]
        threads[0].start()
        output.append(shell.stdout.readline())
        threads[1].start()
        time.sleep(chance.uniform(0, 0.15))
        shell.kill()
        shell.wait()
        for thread in threads:
            thread.join()
        lines = b"".join(output).split(b"\n")[:-1]
        self.assertEqual(set(lines), {b'{"changes":2}'})
        return len(lines)

    def test_sigkill_at_random_moments(self):
        chance = random.Random(1)
        for round_number in range(ROUNDS):
            if round_number % 5 == 0:
                self.rows("drop table if exists t; " + SCHEMA, store="s.db")
                stored = 0
            stored = self.assert_holds_a_prefix(stored + self.kill_during_writes(stored, chance))

    def test_sigkill_loses_only_what_was_held(self):
        shell = self.start("s.db", "--format", "json")
        shell.stdin.write(f"{SCHEMA}; set autocommit = 0; {insert(0)} commit; {insert(1)}".encode())
        for _ in range(5):
            self.assertIn("changes", json.loads(shell.stdout.readline()))
        shell.kill()
        shell.wait()
        self.assertEqual(self.assert_holds_a_prefix(1), 1)

    def test_a_failed_commit_turns_held_successes_into_errors(self):
        self.rows(SCHEMA, store="s.db")
        self.write("load.sql", "".join(map(insert, range(20_000))))
        done = self.run_shell(
            "s.db",
            "--format",
            "json",
            "-execfile",
            "load.sql",
            limits={resource.RLIMIT_FSIZE: 2 << 20},
        )
        replies = [json.loads(line) for line in done.stdout.splitlines()]
        self.assertEqual((done.returncode, len(replies)), (1, 20_000))
        for n, reply in enumerate(replies):
            self.assertEqual(reply.get("error", {}).get("line", n + 1), n + 1)
        acknowledged = [[n] for n, reply in enumerate(replies) if "changes" in reply]
        self.assertEqual(
            self.rows("select distinct id / 2 from t order by 1", store="s.db"), acknowledged
        )


if __name__ == "__main__":
    unittest.main()
