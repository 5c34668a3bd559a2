"""Services and clients that are killed or stopped."""

import os
import signal
import time
import unittest

from harness import MODULES, SHELL, ServicesTest, children_of, code_of, eventually, freeze

RECOVERY_SECONDS = 5


class Kills(ServicesTest):
    def test_service_is_back_in_time_and_an_open_transaction_is_all_or_nothing(self):
        supervisor = self.serve()
        holder, other = self.shell(supervisor.address), self.shell(supervisor.address)
        holder.run("create database d", "use d", "create table t(who, n)")
        other.run("use d")
        for module in MODULES:
            with self.subTest(module):
                holder.run("begin", f"insert into t values ('{module}', 1)")
                start = time.monotonic()
                os.kill(children_of(supervisor)[module], signal.SIGKILL)
                rest = [f"insert into t values ('{module}', {n})" for n in (2, 3)] + ["commit"]
                codes = [code_of(holder.ask(sql)) for sql in rest]
                eventually(lambda: code_of(other.ask("insert into t values ('other', 0)")) == "ok")
                seconds = time.monotonic() - start
                print(f"{module}: back after {seconds:.2f} s; the transaction got {codes}")
                self.assertLess(seconds, RECOVERY_SECONDS)
                kept = holder.run(f"select n from t where who = '{module}' order by n")
                self.assertIn(codes[-1], ["ok", "transaction_lost"])
                self.assertEqual(kept, [[1], [2], [3]] if codes[-1] == "ok" else [])
        self.assertEqual(other.run("select count(*) from t where who = 'other'"), [[4]])
        self.stop(supervisor)
        self.assert_sound()


class Clients(ServicesTest):
    def test_one_that_hangs_or_vanishes_loses_its_lock_and_an_idle_one_does_not(self):
        address = self.serve("--idle-timeout", "3").address
        hung, dead, other = (self.shell(address) for _ in range(3))
        other.run("create table t(n)", "pragma busy_timeout = 30000")
        hung.run("begin", "insert into t values (1)")
        time.sleep(4)
        hung.run("insert into t values (2)")
        freeze(hung.process.pid)
        other.run("insert into t values (3)")
        hung.process.send_signal(signal.SIGCONT)
        self.assertEqual(code_of(hung.ask("commit")), "transaction_lost")

        dead.run("begin", "insert into t values (4)")
        dead.process.kill()
        other.run("insert into t values (5)")
        self.assertEqual(hung.run("select n from t order by n"), [[3], [5]])


class SupervisedHang(ServicesTest):
    def test_a_stopped_service_gives_errors_and_is_replaced(self):
        supervisor = self.serve()
        shell = self.shell(supervisor.address)
        shell.run("create table t(n)")
        stopped = children_of(supervisor)["index"]
        freeze(stopped)
        self.assertEqual(code_of(shell.ask("select * from t")), "unavailable")
        eventually(lambda: children_of(supervisor).get("index", stopped) != stopped)
        eventually(lambda: code_of(shell.ask("insert into t values (1)")) == "ok")
        self.assertEqual(shell.run("select n from t"), [[1]])


class UnsupervisedHang(ServicesTest):
    def test_a_stopped_frontend_loses_its_lock_and_its_client_is_not_left_hanging(self):
        self.server("catalog", "--store", "store.db")
        first = self.server("frontend", "--catalog", "unix:catalog")
        second = self.server("frontend", "--catalog", "unix:catalog", listen="unix:second")
        stranded, other = self.shell(first.address), self.shell(second.address)
        stranded.run("create table t(n)", "begin", "insert into t values (1)")
        freeze(first.pid)
        # More than a socket holds, so that gRPC's write blocks.
        stranded.send(f"insert into t values ('{'x' * 3_000_000}')")
        other.run("pragma busy_timeout = 30000", "insert into t values (2)")
        self.assertEqual(code_of(stranded.receive()), "transaction_lost")
        first.send_signal(signal.SIGCONT)
        self.assertEqual(code_of(stranded.ask("commit")), "transaction_lost")
        self.assertEqual(stranded.run("select n from t"), [[2]])


class StaleIndex(ServicesTest):
    def test_it_cannot_write_after_another_has_taken_over(self):
        self.server("buffer", "--store", "store.db")
        stale = self.server("frontend", "--buffer", "unix:buffer")
        old = self.shell(stale.address)
        old.run("create table t(n)", "insert into t values (1)", "begin", "update t set n = 2")
        freeze(stale.pid)
        successor = self.server("frontend", "--buffer", "unix:buffer", listen="unix:successor")
        new = self.shell(successor.address)
        new.run("insert into t values (3)")
        stale.send_signal(signal.SIGCONT)
        refusal = old.ask("commit")["error"]
        self.assertEqual(refusal["code"], "transaction_lost")
        self.assertIn("taken over", refusal["message"])
        self.assertEqual(code_of(old.ask("insert into t values (4)")), "fenced")
        self.assertEqual(new.run("select n from t order by n"), [[1], [3]])
        eventually(lambda: "not serving" in self.execute(SHELL, stale.address).stderr)


if __name__ == "__main__":
    unittest.main()
