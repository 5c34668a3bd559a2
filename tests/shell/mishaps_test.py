#!/usr/bin/python3 -B
"""What people and systems do to a store's files. docs/safety.md says what must come of each."""

import fcntl
import os
import resource
import shutil
import subprocess
import time
import unittest

from harness import SHELL, TABLE, StoreFilesTest

NOBODY = 65534
ALL = "select n from t order by n"


class MishapTest(StoreFilesTest):
    def path(self, name):
        return self.dir / name

    def names(self):
        return sorted(os.listdir(self.dir))

    def assert_holds(self, store, *numbers):
        self.assertEqual(self.rows(ALL, store=store), [[n] for n in numbers])
        self.assertEqual(self.run_shell("check", store).stdout, "ok\n")

    def assert_refused(self, store, code, *parts):
        before = self.contents()
        self.assert_error(self.replies(ALL, store=store)[0], code, *parts)
        self.assertTrue(self.contents() == before)

    def close(self, shell):
        shell.stdin.close()
        shell.wait()

    def make_backup(self):
        self.rows("create table t(n int); insert into t values (7)", store="backup.db")


class OpenStoreTest(MishapTest):
    def assert_takes_no_write(self, shell, code, part):
        self.assert_error(self.send(shell, "insert into t values (3)"), code, part)

    def test_a_backup_is_moved_into_its_place(self):
        self.make_backup()
        old = self.hold("a.db")
        os.rename(self.path("backup.db"), self.path("a.db"))
        new = self.start("a.db", "--format", "json")
        self.ask(new, "insert into t values (8)")
        self.assert_takes_no_write(old, "io", "a.db was moved, removed or replaced")
        self.assertEqual(self.ask(old, ALL), [[1], [2]])
        self.close(old)
        self.ask(new, "insert into t values (9)")
        new.kill()
        new.wait()
        self.assert_holds("a.db", 7, 8, 9)
        self.assertEqual(self.names(), ["a.db"])

    def test_a_copy_of_itself_is_moved_into_its_place(self):
        old = self.hold("a.db")
        shutil.copyfile(self.path("a.db"), self.path("copy.db"))
        os.rename(self.path("copy.db"), self.path("a.db"))
        self.assert_refused("a.db", "busy", "a.db-log is in use")
        self.assert_takes_no_write(old, "io", "replaced")

    def test_a_backup_is_copied_over_it(self):
        self.make_backup()
        shell = self.hold("a.db")
        shutil.copyfile(self.path("backup.db"), self.path("a.db"))
        self.assert_takes_no_write(shell, "corrupt", "overwritten")
        self.assert_refused("a.db", "corrupt", "overwritten")
        self.close(shell)
        self.assertEqual(self.path("a.db").read_bytes(), self.path("backup.db").read_bytes())
        self.rows("insert into t values (8)", store="a.db")
        self.assert_holds("a.db", 7, 8)

    def test_it_is_removed(self):
        shell = self.hold("a.db")
        self.ask(shell, "begin", "insert into t values (3)")
        self.path("a.db").unlink()
        self.assert_error(self.send(shell, "commit"), "io", "removed")
        self.rows("create table t(n int); insert into t values (7)", store="a.db")
        self.close(shell)
        self.assert_holds("a.db", 7)
        self.assertEqual(self.names(), ["a.db"])

    def test_it_is_renamed(self):
        shell = self.hold("a.db")
        os.rename(self.path("a.db"), self.path("b.db"))
        self.assert_takes_no_write(shell, "io", "moved")
        self.assert_refused("b.db", "busy", "another name")
        self.close(shell)
        self.assert_holds("b.db", 1, 2)

    def test_its_folder_is_renamed(self):
        self.path("old").mkdir()
        shell = self.hold("old/a.db")
        os.rename(self.path("old"), self.path("new"))
        self.assert_takes_no_write(shell, "io", "moved")
        self.rows("insert into t values (4)", store="new/a.db")
        self.close(shell)
        self.assert_holds("new/a.db", 1, 2, 4)
        self.assertEqual(os.listdir(self.path("new")), ["a.db"])

    def test_its_log_is_removed(self):
        shell = self.hold("a.db")
        self.path("a.db-log").unlink()
        self.assert_takes_no_write(shell, "io", "a.db-log was moved, removed")
        self.assert_refused("a.db", "corrupt", "a.db-log")
        self.close(shell)
        self.assert_holds("a.db", 1, 2)

    def test_its_log_is_truncated_or_put_back_in_time(self):
        for store, is_empty, size in [("a", False, 0), ("b", True, 0), ("c", False, 4 * 4096)]:
            shell = self.hold(store)
            self.ask(shell, "vacuum" if is_empty else "update t set n = n + 10")
            self.ask(shell, "begin", "insert into t values (3)")
            with open(self.path(f"{store}-log"), "r+b") as log:
                log.truncate(size)
                log.truncate(100 * 4096)
            self.assert_error(self.send(shell, "commit"), "corrupt", "truncated or overwritten")

    def put_back(self, backup):
        # A write within a millisecond of a commit does not look first.
        time.sleep(0.01)
        for name, content in backup.items():
            with open(self.path(name), "r+b") as file:
                file.write(content)
                file.truncate()

    def test_its_folder_is_put_back_under_a_writer(self):
        first = self.hold("a.db")
        backup = self.contents()
        self.ask(first, "begin", "insert into t values (3)")
        self.put_back(backup)
        self.rows("insert into t values (4)", store="a.db")
        self.assert_error(self.send(first, "commit"), "corrupt", "overwritten")
        self.close(first)
        self.assert_holds("a.db", 1, 2, 4)

    def test_a_writer_that_has_lost_the_lock_does_not_free_it(self):
        self.rows(TABLE, store="a.db")
        first = self.start("a.db", "--format", "json")
        self.ask(first, ALL)
        backup = self.contents()
        self.ask(first, "begin", "insert into t values (3)")
        self.put_back(backup)
        second = self.start("a.db", "--format", "json")
        self.ask(second, "begin", "insert into t values (4)")
        self.assert_error(self.send(first, "commit"), "corrupt", "overwritten")
        self.ask(first, "pragma busy_timeout = 0")
        self.assert_error(self.send(first, "insert into t values (5)"), "busy")
        self.ask(second, "commit")
        self.assert_holds("a.db", 1, 4)
        self.ask(first, "insert into t values (6)")
        self.assertEqual(self.ask(second, ALL), [[1], [4], [6]])

    def test_its_folder_is_put_back_and_another_commits_as_far_or_further(self):
        for store, numbers in [("a", [4]), ("b", [4, 5])]:
            first = self.hold(store)
            backup = self.contents()
            self.ask(first, "insert into t values (3)")
            self.put_back(backup)
            second = self.start(store, "--format", "json")
            self.ask(second, *(f"insert into t values ({n})" for n in numbers))
            self.assert_takes_no_write(first, "corrupt", "overwritten")
            self.close(first)
            self.close(second)
            self.assert_holds(store, 1, 2, *numbers)

    def test_only_an_idle_process_has_it_when_its_folder_is_renamed(self):
        self.path("old").mkdir()
        self.rows(TABLE, store="old/a.db")
        idle = self.start("old/a.db", "--format", "json")
        self.ask(idle, ALL)
        self.rows("insert into t values (2)", store="old/a.db")
        os.rename(self.path("old"), self.path("new"))
        self.assertEqual(sorted(os.listdir(self.path("new"))), ["a.db", "a.db-shm"])
        self.assertEqual(self.ask(idle, ALL), [[1], [2]])

    def test_a_backup_is_moved_into_the_place_of_a_served_one(self):
        self.make_backup()
        self.env["MINISQL_PASSWORD"] = "secret"
        self.rows(TABLE, store="a.db")
        server = self.start("serve", "a.db", "--listen", "127.0.0.1:0")
        self.addCleanup(server.wait)
        self.addCleanup(server.terminate)
        self.assertIn(b"listening", server.stdout.readline())
        self.assertEqual(self.rows(ALL, store="a.db"), [[1]])
        os.rename(self.path("backup.db"), self.path("a.db"))
        self.assert_refused("a.db", "busy", "replaced", "restart")

    def test_its_board_is_removed(self):
        shell = self.hold("a.db")
        self.path("a.db-shm").unlink()
        self.assert_refused("a.db", "busy", "a.db-shm")
        self.ask(shell, "insert into t values (3)")
        self.close(shell)
        self.assert_holds("a.db", 1, 2, 3)

    def test_it_is_opened_through_links(self):
        shell = self.hold("a.db")
        os.symlink("a.db", self.path("soft.db"))
        os.link(self.path("a.db"), self.path("hard.db"))
        self.rows("insert into t values (3)", store="soft.db")
        self.assertEqual(self.ask(shell, ALL), [[1], [2], [3]])
        self.assert_refused("hard.db", "busy", "another name")
        self.close(shell)
        self.assert_holds("hard.db", 1, 2, 3)

    def test_it_is_emptied_and_checked(self):
        self.write("a.db", "")
        done = self.run_shell("check", "a.db")
        self.assertEqual((done.returncode, self.contents()), (1, {"a.db": b""}))
        self.assertIn("holds no store", done.stderr)

    def test_stray_bytes_are_written_into_it(self):
        self.rows(TABLE, store="a.db")
        with open(self.path("a.db"), "r+b") as file:
            file.seek(-4000, os.SEEK_END)
            file.write(b"a message that was meant for a log\n")
        self.assert_error(self.replies(ALL, store="a.db")[0], "corrupt", "damaged")

    def test_it_is_opened_with_the_standard_streams_closed(self):
        self.rows(TABLE, store="a.db")
        script = '"$0" a.db -e "insert into t values (2); select nonsense; select 1" <&- >&- 2>&-'
        subprocess.run(["sh", "-c", script, SHELL], cwd=self.dir, env=self.env, timeout=60)
        self.assert_holds("a.db", 1, 2)

    def test_it_is_never_held_together_with_one_who_does_not_share(self):
        # A server and the release of format 1 both take this lock.
        shell = self.hold("a.db")
        with open(self.path("a.db"), "r+b") as file:
            self.assertRaises(BlockingIOError, fcntl.flock, file, fcntl.LOCK_EX | fcntl.LOCK_NB)
            self.close(shell)
            fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
            self.assert_refused("a.db", "busy", "does not share")
            self.assert_error(self.replies(ALL, "--read-only", store="a.db")[0], "busy")


class NeighbourTest(MishapTest):
    def crash_and_recover(self, store):
        self.crash(store)
        self.assert_holds(store, 1, 2)

    def test_stores_have_the_names_of_its_side_files(self):
        for suffix in ["log", "log2", "shm", "attic"]:
            self.rows(TABLE, store=f"audit-{suffix}")
        before = self.contents()
        self.crash_and_recover("audit")
        reader = self.start("audit", "--format", "json")
        self.ask(reader, "begin", ALL)
        self.rows("delete from t; vacuum", store="audit")
        self.assertEqual(self.ask(reader, ALL), [[1], [2]])
        self.close(reader)
        self.path("audit").unlink()
        self.assertTrue(self.contents() == before)

    def test_anything_else_has_the_name_of_its_log(self):
        self.write("target", "precious\n" * 1000)
        os.symlink("target", self.path("a-log"))
        os.symlink("nowhere", self.path("a-log2"))
        os.symlink("target", self.path("a-shm"))
        self.path("a-log3").mkdir()
        os.mkfifo(self.path("a-log4"))
        self.write("a-log5", "")
        self.write("a-log6", bytes(4096))
        names, before = self.names(), self.contents()
        self.crash_and_recover("a")
        self.path("a").unlink()
        self.assertEqual(self.names(), names)
        self.assertTrue(self.contents() == before)

    def test_its_log_is_opened_as_a_store(self):
        self.crash("a")
        self.assert_refused("a-log", "corrupt", "not a MiniSQL store")
        self.assert_holds("a", 1, 2)


class CrashedStoreTest(MishapTest):
    def test_it_is_parted_from_its_log(self):
        self.crash("a.db")
        for name, part in [("copy", shutil.copyfile), ("link", os.link), ("moved", os.rename)]:
            part(self.path("a.db"), self.path(name))
            self.assert_refused(name, "corrupt", f"{name}-log", "--salvage")
            self.assertEqual(self.run_shell("check", name).returncode, 1)
            self.assertEqual(self.rows(ALL, "--salvage", store=name), [[1]])
        # A new store under its old name leaves its log alone.
        self.rows(TABLE, store="a.db")
        os.rename(self.path("a.db-log"), self.path("moved-log"))
        self.assert_holds("moved", 1, 2)

    def test_it_is_given_the_log_of_another(self):
        self.crash("a.db")
        self.crash("b.db")
        os.rename(self.path("b.db-log"), self.path("a.db-log"))
        self.assert_refused("a.db", "corrupt", "a.db-log", "not that log")

    def test_it_is_an_older_copy_beside_a_newer_log(self):
        shell = self.hold("a.db")
        shutil.copyfile(self.path("a.db"), self.path("b.db"))
        self.ask(shell, "vacuum", "insert into t values (3)")
        shutil.copyfile(self.path("a.db-log"), self.path("b.db-log"))
        self.assert_refused("b.db", "corrupt", "b.db-log", "older copy")

    def test_a_backup_is_restored_over_it(self):
        self.crash("a.db")
        self.make_backup()
        log = self.path("a.db-log").read_bytes()
        shutil.copyfile(self.path("backup.db"), self.path("a.db"))
        self.rows("insert into t values (8)", store="a.db")
        self.assert_holds("a.db", 7, 8)
        self.assertEqual(self.path("a.db-log").read_bytes(), log)

    def test_its_log_is_damaged_in_the_middle(self):
        shell = self.hold("a.db")
        self.ask(shell, *(f"insert into t values ({n})" for n in (3, 4, 5)))
        shell.kill()
        shell.wait()
        with open(self.path("a.db-log"), "r+b") as file:
            file.seek(3 * 4096 + 100)
            file.write(b"damage")
        self.assert_refused("a.db", "corrupt", "a.db-log is damaged", "--salvage")
        self.assertEqual(self.rows(ALL, "--salvage", store="a.db"), [[1], [2]])

    def test_its_board_is_lost_or_garbage(self):
        for name, content in [("a", b""), ("b", bytes(8192)), ("c", None)]:
            self.crash(name)
            board = self.path(f"{name}-shm")
            garbage = board.read_bytes()[:4096] + b"\xff" * 4096
            board.write_bytes(garbage if content is None else content)
            self.assert_holds(name, 1, 2)
        self.assertEqual(self.names(), ["a", "b", "c"])


class RightsTest(MishapTest):
    def obey_modes(self):
        if os.geteuid() == 0:
            self.command = ["setpriv", "--bounding-set=-dac_override,-dac_read_search", SHELL]

    def assert_only_readable(self, store, *numbers):
        before = self.contents()
        self.assert_holds(store, *numbers)
        self.assertIn("VALUES(1)", self.run_shell(store, stdin=".dump").stdout)
        self.assert_error(self.replies("delete from t", store=store)[0], "permission")
        self.assertTrue(self.contents() == before)

    def test_the_file_is_read_only(self):
        self.rows(TABLE, store="closed")
        self.crash("crashed")
        for name in self.names():
            self.path(name).chmod(0o444)
        self.obey_modes()
        self.assert_only_readable("closed", 1)
        self.assert_only_readable("crashed", 1, 2)

    def test_the_folder_is_read_only(self):
        self.rows(TABLE, store="closed")
        self.crash("crashed")
        self.dir.chmod(0o555)
        self.addCleanup(self.dir.chmod, 0o700)
        self.obey_modes()
        self.assert_only_readable("closed", 1)
        self.assert_only_readable("crashed", 1, 2)

    def test_a_reader_without_rights_follows_writers_that_come_and_go(self):
        self.rows(TABLE, store="a.db")
        self.path("a.db").chmod(0o444)
        self.obey_modes()
        reader, long_reader = (self.start("a.db", "--format", "json") for _ in range(2))
        self.ask(long_reader, "begin", "select count(*) from sqlite_schema")
        self.ask(reader, ALL)
        self.path("a.db").chmod(0o644)
        for n in (2, 3, 4):
            self.rows(f"insert into t values ({n}); vacuum", store="a.db")
            self.assertEqual(self.ask(reader, "select max(n) from t"), [[n]])
        self.assertEqual(self.ask(long_reader, ALL), [[1]])

    def test_a_checkpoint_that_may_not_make_its_attic_is_heard_of(self):
        reader = self.hold("a.db")
        self.ask(reader, "begin", ALL)
        self.dir.chmod(0o555)
        self.addCleanup(self.dir.chmod, 0o700)
        self.obey_modes()
        script = "create table wide as select zeroblob(20000000)"
        writer = self.start("a.db", "--format", "json")
        self.ask(writer, script)
        self.assert_error(self.send(writer, "delete from t"), "io", "log is full", "denied")

    def become(self, user):
        # Another user may be unable to reach the build's folder.
        if not self.path("shell").exists():
            shutil.copy(SHELL, self.path("shell"))
        self.command = ["setpriv", f"--reuid={user}", f"--regid={user}", "--clear-groups"]
        self.command.append("./shell")

    @unittest.skipUnless(os.geteuid() == 0, "it takes two users")
    def test_two_users_leave_no_pile_of_logs_in_a_sticky_folder(self):
        self.rows(TABLE, store="a.db")
        self.dir.chmod(0o1777)
        self.path("a.db").chmod(0o666)
        for _ in range(4):
            shells = []
            for user in (NOBODY, NOBODY - 1):
                self.become(user)
                shells.append(self.start("a.db", "--format", "json"))
                self.ask(shells[-1], "update t set n = 1")
            for shell in shells:
                self.close(shell)
            self.rows("update t set n = 1", store="a.db")
        self.assertLessEqual(set(self.names()), {"a.db", "a.db-log", "a.db-shm", "shell"})

    @unittest.skipUnless(os.geteuid() == 0, "it takes two users")
    def test_root_crashes_in_the_store_of_another(self):
        self.rows(TABLE, store="a.db")
        for path in [self.dir, self.path("a.db")]:
            os.chown(path, NOBODY, NOBODY)
        root = self.start("a.db", "--format", "json")
        self.ask(root, "insert into t values (2)")
        self.become(NOBODY)
        self.rows("insert into t values (3)", store="a.db")
        root.kill()
        root.wait()
        self.rows("insert into t values (4)", store="a.db")
        self.assert_holds("a.db", 1, 2, 3, 4)


class ShortageTest(MishapTest):
    def fill(self, shell):
        """Adds rows until one is refused, and gives how many were not."""
        for count in range(2000):
            reply = self.send(shell, "insert into wide values (zeroblob(20000))")
            if "error" in reply:
                self.assert_error(reply, "io")
                return count
        self.fail("the store never stopped growing")

    def assert_readable(self, store, count, **how):
        script = "select count(*) from wide;\n.dump t"
        done = self.run_shell(store, "--format", "csv", stdin=script, **how)
        self.assertRegex(done.stdout, rf"(?s)\n{count}\n.*VALUES\(2\)", done.stderr)
        self.assertEqual(self.run_shell("check", store, **how).stdout, "ok\n")

    def test_a_limit_on_the_size_of_files(self):
        for crashes in [False, True]:
            store = f"crashes {crashes}"
            shell = self.hold(store)
            self.ask(shell, "create table wide(b blob)")
            most = resource.RLIM_INFINITY
            resource.prlimit(shell.pid, resource.RLIMIT_FSIZE, (500_000, most))
            # The log may not reach its usual size, so it is used again sooner.
            self.ask(shell, *["update t set n = 3 - n"] * 300)
            count = self.fill(shell)
            self.assertGreater(count, 15)
            if crashes:
                shell.kill()
                shell.wait()
                for limit in [0, 10_000, 500_000]:
                    self.assert_readable(store, count, limits={resource.RLIMIT_FSIZE: limit})
                shell = self.start(store, "--format", "json")
            resource.prlimit(shell.pid, resource.RLIMIT_FSIZE, (most, most))
            self.ask(shell, "insert into wide values (zeroblob(900000))")
            self.close(shell)
            self.assert_readable(store, count + 1)

    def test_a_full_disk(self):
        self.path("disk").mkdir()
        script = "mount -t tmpfs -o size=3m none disk && echo mounted && read line"
        pipe = subprocess.PIPE
        owner = self.enterContext(
            subprocess.Popen(
                ["unshare", "-rm", "sh", "-c", script], cwd=self.dir, stdin=pipe, stdout=pipe
            )
        )
        if not owner.stdout.readline():
            self.skipTest("no file system can be mounted here")
        disk = f"{self.dir}/disk"
        self.command = ["nsenter", f"--target={owner.pid}", "-U", "-m", "--preserve-credentials"]
        self.command.append(SHELL)
        ballast = f"/proc/{owner.pid}/root{disk}/ballast"
        with open(ballast, "wb") as file:
            file.write(bytes(2_000_000))
        shell = self.hold(f"{disk}/a.db")
        self.ask(shell, "create table wide(b blob)")
        count = self.fill(shell)
        self.assert_readable(f"{disk}/a.db", count)
        shell.kill()
        shell.wait()
        # Not even a board fits.
        os.unlink(f"/proc/{owner.pid}/root{disk}/a.db-shm")
        with open(ballast, "ab", buffering=0) as file:
            self.assertRaises(OSError, lambda: [file.write(bytes(4096)) for _ in range(1000)])
        self.assert_readable(f"{disk}/a.db", count)
        shell = self.start(f"{disk}/a.db", "--format", "json")
        self.assertEqual(self.fill(shell), 0)
        os.unlink(ballast)
        self.ask(shell, "insert into wide values (zeroblob(20000))")
        self.assert_readable(f"{disk}/a.db", count + 1)

    def test_descriptors_run_out_for_a_while(self):
        self.rows(TABLE, store="a.db")
        for spare in range(2):
            shell = self.start("a.db", "--format", "json")
            self.ask(shell, ALL)
            usual = resource.prlimit(shell.pid, resource.RLIMIT_NOFILE)
            used = {int(name) for name in os.listdir(f"/proc/{shell.pid}/fd")}
            limit = [n for n in range(100) if n not in used][spare]
            resource.prlimit(shell.pid, resource.RLIMIT_NOFILE, (limit, usual[1]))
            self.assert_error(self.send(shell, "insert into t values (9)"), "io", "open files")
            resource.prlimit(shell.pid, resource.RLIMIT_NOFILE, usual)
            self.ask(shell, f"insert into t values ({2 + spare})")
            self.close(shell)
        self.assert_holds("a.db", 1, 2, 3)
        self.assertEqual(self.names(), ["a.db"])

    def test_checkpoints_need_no_temporary_folder(self):
        self.env["TMPDIR"] = str(self.path("missing"))
        reader = self.hold("a.db")
        self.ask(reader, "begin", ALL)
        writer = self.start("a.db", "--format", "json")
        self.ask(writer, "create table wide(b blob)", "delete from t")
        self.ask(writer, *["insert into wide values (zeroblob(4000000))"] * 12)
        self.assertLess(self.path("a.db-log").stat().st_size, 25_000_000)
        self.assertEqual(self.ask(reader, ALL), [[1], [2]])

    def test_a_checkpoint_that_fails_is_heard_of(self):
        reader = self.hold("a.db")
        self.ask(reader, "begin", ALL)
        for number in ["", *range(2, 251)]:
            self.write(f"a.db-attic{number}", "in the way")
        writer = self.start("a.db", "--format", "json")
        self.ask(writer, "create table wide as select zeroblob(20000000)")
        self.assert_error(self.send(writer, "delete from t"), "io", "log is full", "a.db-attic")
        self.ask(reader, "commit")
        self.ask(writer, "delete from t")


if __name__ == "__main__":
    unittest.main()
