"""`minisql serve`: starting, stopping, and being found."""

import os
import shutil
import signal
import unittest

from harness import ANY_PORT, MODULES, PATIENCE, SERVERS, SHELL, ServicesTest
from harness import children_of, code_of, eventually, freeze, state_of

SCRIPT = """
create database school; use school;
create table student(id int primary key, name char(8) unique, score float);
insert into student values (1, 'Ann', 98.5), (2, "Bo", 71), (3, '陈', null);
insert into student values (4, 'Ann', 0);
insert into student values (5, 'far too long', 0);
select nmae from student;
select * from student where score > 80 or score is null;
begin; delete from student; rollback;
selec 1;
update student set score = score + 1 returning id, score;
.tree student --json
"""


class ServeTest(ServicesTest):
    def test_a_script_gives_the_same_output_embedded_and_served(self):
        embedded, served = (
            self.execute(SHELL, target, "--format", "json", script=SCRIPT)
            for target in ["embedded.db", self.serve().address]
        )
        self.assertEqual(len(embedded.stdout.splitlines()), 14)
        self.assertEqual((served.stdout, served.returncode), (embedded.stdout, embedded.returncode))

    def test_a_served_store_is_backed_up_and_shows_every_service_s_counters(self):
        shell = self.shell(self.serve().address)
        shell.run("create table t(n int)", "insert into t values (7)", ".backup copy.db")
        services = {row[0] for row in shell.run(".stats")}
        self.assertLessEqual(set(MODULES), services)
        self.assertEqual(self.shell("copy.db").run("select n from t"), [[7]])

    def test_it_hides_its_password_and_stays_in_its_directory(self):
        supervisor = self.serve("-p", "hunter2", BUILD_WORKING_DIRECTORY="/nonexistent")
        with open(f"/proc/{supervisor.pid}/cmdline") as command:
            self.assertIn("-p\0*******", command.read())
        shell = self.shell(supervisor.address, MINISQL_PASSWORD="hunter2")
        self.assertEqual(shell.run("select 1"), [[1]])
        self.assertIn("store.db", os.listdir(self.directory))

    def test_an_idle_timeout_that_would_do_nothing_is_refused(self):
        flags = ["--listen", "unix:catalog", "--index", "unix:index", "--idle-timeout", "5"]
        self.assert_refused(self.execute(SERVERS["catalog"], *flags), "index service", status=2)

    def test_it_stops_cleanly_on_a_signal(self):
        for count, how in enumerate([signal.SIGTERM, signal.SIGINT], 1):
            supervisor = self.serve()
            children = children_of(supervisor)
            self.assertCountEqual(children, MODULES)
            shell = self.shell(supervisor.address)
            shell.run("create table if not exists t(n)", "insert into t values (1)")
            self.assertEqual(shell.run("select count(*) from t"), [[count]])
            shell.run("begin", "insert into t values (2)")
            self.stop(supervisor, how)
            self.assertEqual([state_of(pid) for pid in children.values()], [None] * 4)
            self.assertEqual(os.listdir(self.directory), ["store.db"])
        self.assert_sound()

    def test_no_child_outlives_a_killed_supervisor(self):
        supervisor = self.serve()
        children = children_of(supervisor)
        freeze(children["catalog"])
        supervisor.kill()
        eventually(lambda: not any(map(state_of, children.values())))
        self.assertEqual(self.shell("store.db").run("select 1"), [[1]])

    def test_the_next_supervisor_clears_up_after_a_killed_one(self):
        supervisor = self.serve()
        supervisor.kill()
        supervisor.wait()
        self.stop(self.serve())
        self.assertEqual(os.listdir(self.directory), ["store.db"])

    def test_a_shell_finds_the_server_of_its_store(self):
        supervisor = self.serve()
        os.symlink("store.db", self.path("link.db"))
        self.shell("link.db").run("create table t(n)", "insert into t values (7)")
        self.assertEqual(self.shell(supervisor.address).run("select n from t"), [[7]])
        self.assert_refused(self.execute(SHELL, "check", "store.db"), "being served")
        again = self.execute(SHELL, "serve", "store.db", "--listen", ANY_PORT)
        self.assert_refused(again, "already being served")

    def test_an_address_without_its_prefix_makes_no_store(self):
        address = self.serve().address
        self.assert_refused(self.execute(SHELL, address.removeprefix("grpc://")), address)

    def test_the_shell_alone_is_enough(self):
        shutil.copy(SHELL, self.path("minisql"))
        supervisor = self.listening(self.spawn("./minisql", "serve", "a.db", "--listen", "unix:s"))
        os.remove(self.path("minisql"))
        os.kill(children_of(supervisor)["index"], signal.SIGKILL)
        shell = self.shell("unix:s")
        eventually(lambda: code_of(shell.ask("create table t(n)")) == "ok")

    def test_stats_has_the_counters_of_all_four(self):
        shell = self.shell(self.serve().address)
        shell.run("create table t(n)", "insert into t values (1)")
        counters = {(service, name): value for service, name, value in shell.run(".stats")}
        for service, method in zip(MODULES, ["Commit", "Write", "Write", "Login"]):
            self.assertGreater(counters[service, f"{method}.calls"], 0)
            self.assertGreater(counters[service, f"{method}.micros"], 0)
        self.assertLessEqual({"pool", "log"}, {name.split(".")[0] for _, name in counters})

    def test_it_requires_that_root_has_a_password(self):
        command = [SHELL, "serve", "store.db", "--listen", ANY_PORT]
        self.assert_refused(self.execute(*command, MINISQL_PASSWORD=None), "MINISQL_PASSWORD")
        self.assertEqual(os.listdir(self.directory), [])
        self.execute(SHELL, "store.db", "-e", "create table t(n)", MINISQL_PASSWORD=None)
        self.assert_refused(self.execute(*command, MINISQL_PASSWORD=None), "password")
        self.assertEqual(os.listdir(self.directory), ["store.db"])

    def test_it_says_why_it_cannot_start(self):
        self.assert_refused(self.execute(SHELL, "serve"), "STORE", status=2)
        self.assert_refused(self.execute(SHELL, "serve", "a", "--listen", "x"), "HOST", status=2)
        taken = self.serve().address
        self.assert_refused(self.execute(SHELL, "serve", "other.db", "--listen", taken), "in use")
        for name in ["notes", "mine-server"]:
            with open(self.path(name), "w") as file:
                file.write("not MiniSQL's")
        for store, words in [("notes", "notes"), ("mine", "in the way")]:
            self.assert_refused(self.execute(SHELL, "serve", store, "--listen", ANY_PORT), words)
        for name in ["notes", "mine-server"]:
            with open(self.path(name)) as file:
                self.assertEqual(file.read(), "not MiniSQL's")

    def test_it_ends_with_a_store_that_was_in_memory(self):
        supervisor = self.listening(self.spawn(SHELL, "serve", ":memory:", "--listen", ANY_PORT))
        os.kill(children_of(supervisor)["buffer"], signal.SIGKILL)
        self.assertEqual(supervisor.wait(PATIENCE), 1)


if __name__ == "__main__":
    unittest.main()
