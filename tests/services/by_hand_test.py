"""Servers started by hand: every split, secrets, TLS and logins."""

import itertools
import os
import select
import subprocess
import unittest

from harness import ANY_PORT, MODULES, PATIENCE, SERVERS, SHELL, ServicesTest, code_of, eventually


class ByHandTest(ServicesTest):
    def certify(self, name, authority=None):
        """Makes NAME.pem and NAME.key, and gives the flags that use them."""
        command = ["openssl", "req", "-x509", "-newkey", "ec", "-pkeyopt", "group:P-256", "-noenc"]
        command += ["-subj", f"/CN={name}", "-out", f"{name}.pem", "-keyout", f"{name}.key"]
        if authority:
            command += ["-CA", f"{authority}.pem", "-CAkey", f"{authority}.key"]
            command += ["-addext", "subjectAltName=IP:127.0.0.1"]
        subprocess.run(command, cwd=self.directory, check=True, capture_output=True)
        return ["--tls-cert", f"{name}.pem", "--tls-key", f"{name}.key"]

    def assert_kept_waiting(self, module, *flags):
        """A server that cannot get through to the one below says so, and does not listen."""
        command = [SERVERS[module], "--listen", "unix:refused", *flags]
        pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT}
        with subprocess.Popen(command, cwd=self.directory, env={}, text=True, **pipes) as process:
            select.select([process.stdout], [], [], PATIENCE)
            process.terminate()
            self.assertRegex(process.stdout.read(), r"\A(.*: waiting: no answer.*\n)+\Z")

    def test_every_split_works_and_starts_in_any_order(self):
        splits = [c for size in range(4) for c in itertools.combinations(MODULES[:3], size)]
        for count, inner in enumerate(splits, 1):
            with self.subTest(inner):
                below = [["--store", "store.db"]] + [[f"--{m}", f"unix:{m}"] for m in inner]
                plan = list(zip([*inner, "frontend"], below))
                servers = [self.start(module, *flags) for module, flags in reversed(plan)]
                shell = self.shell(self.listening(servers[0]).address)
                shell.run("create table if not exists t(n)", "insert into t values (1)")
                self.assertEqual(shell.run("select count(*) from t"), [[count]])
                for server in servers:
                    self.stop(server)
        self.assert_sound()

    def test_a_server_that_is_started_again_is_found_again(self):
        buffer = self.server("buffer", "--store", "store.db")
        shell = self.shell(self.server("frontend", "--buffer", buffer.address).address)
        shell.run("create table t(n)", "insert into t values (1)")
        buffer.kill()
        buffer.wait()
        self.server("buffer", "--store", "store.db")
        eventually(lambda: code_of(shell.ask("insert into t values (2)")) == "ok")
        self.assertEqual(shell.run("select n from t order by n"), [[1], [2]])

    def test_a_shell_finds_a_frontend_that_holds_its_store(self):
        self.server("frontend", "--store", "store.db")
        self.assertEqual(self.shell("store.db").run("select 1"), [[1]])

    def test_a_wrong_command_line_is_explained(self):
        index = [SERVERS["index"], "--listen", "unix:index"]
        self.assert_refused(self.execute(*index), "exactly one of --store, --buffer", status=2)
        both = self.execute(*index, "--store", "a", "--buffer", "unix:b")
        self.assert_refused(both, "exactly one", status=2)
        other = self.server("catalog", "--store", "store.db").address
        self.assert_refused(self.execute(*index, "--buffer", other), "not the buffer service")
        self.assert_refused(self.execute(SHELL, other, "-e", "select 1"), "not the frontend")
        self.assert_refused(self.execute(SHELL, "unix:nobody", "-e", "select 1"), "unix:nobody")

    def test_inner_services_over_tcp_require_the_secret(self):
        for module in MODULES[:3]:
            unguarded = self.execute(SERVERS[module], "--store", "store.db", "--listen", ANY_PORT)
            self.assert_refused(unguarded, "shared secret")
        self.assertEqual(os.listdir(self.directory), [])

        with open(self.path("secret"), "w") as file:
            file.write("right\n")
        flags = ["--store", "store.db", "--secret-file", "secret"]
        below = ["--catalog", self.server("catalog", *flags, listen=ANY_PORT).address]
        frontend = [SERVERS["frontend"], "--listen", "unix:frontend", *below]
        self.assert_refused(self.execute(*frontend), "is missing")
        self.assert_refused(self.execute(*frontend, MINISQL_SECRET="wrong"), "is wrong")
        address = self.server("frontend", *below, MINISQL_SECRET="right").address
        self.shell(address).run("create table t(n)")

    def test_inner_services_can_require_certificates(self):
        self.certify("ca")
        self.certify("stranger")
        flags = ["--store", "store.db", *self.certify("index", "ca"), "--tls-client-ca", "ca.pem"]
        below = ["--index", self.server("index", *flags, listen=ANY_PORT).address]
        self.assert_kept_waiting("catalog", *below)
        below += ["--tls-ca", "ca.pem"]
        self.assert_kept_waiting("catalog", *below)
        self.assert_kept_waiting("catalog", *below, *self.certify("forged", "stranger"))
        address = self.server("frontend", *below, *self.certify("frontend", "ca")).address
        self.shell(address).run("create table t(n)")

    def test_serve_speaks_tls(self):
        self.certify("ca")
        self.certify("stranger")
        address = self.serve(*self.certify("server", "ca")).address
        self.shell(address, MINISQL_TLS_CA="ca.pem").run("create table t(n)")
        self.shell("store.db").run("drop table t")
        query = [SHELL, address, "-e", "select 1"]
        self.assert_refused(self.execute(*query), "no answer")
        self.assert_refused(self.execute(*query, MINISQL_TLS_CA="stranger.pem"), "over TLS")

    def test_unusable_certificates_are_refused_at_the_start(self):
        self.certify("a")
        self.certify("b")
        serve = [SHELL, "serve", "store.db", "--listen", ANY_PORT]
        for flags, words in [
            (["--tls-cert", "a.pem"], "together"),
            (["--tls-cert", "a.pem", "--tls-key", "b.key"], "key of a.pem"),
            (["--tls-cert", "a.key", "--tls-key", "a.key"], "no usable certificate"),
            (["--tls-cert", "c.pem", "--tls-key", "a.key"], "cannot read c.pem"),
        ]:
            self.assert_refused(self.execute(*serve, *flags), words)

    def test_logins_are_required_and_bounded(self):
        query = [SHELL, self.serve("--max-connections", "1").address, "-e", "select 1"]
        for password in [None, "guess"]:
            self.assert_refused(self.execute(*query, MINISQL_PASSWORD=password), "password")
        self.shell(query[1]).run("select 1")
        self.assert_refused(self.execute(*query), "connections")


if __name__ == "__main__":
    unittest.main()
