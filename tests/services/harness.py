"""Starts MiniSQL's programs as a user would, on loopback and in a directory of the test's own."""

import json
import os
import select
import shutil
import signal
import subprocess
import tempfile
import time
import unittest

MODULES = ["buffer", "index", "catalog", "frontend"]
PACKAGES = dict(zip(MODULES, ["buffer_svc", "index_svc", "catalog_svc", "frontend"]))
PASSWORD = "open sesame"
ANY_PORT = "grpc://127.0.0.1:0"
# For what should take a moment. Only a fault makes a test wait this long.
PATIENCE = 60


def program(path):
    """Under Bazel the programs are among the runfiles, and otherwise in bazel-bin."""
    return os.path.abspath(path if os.path.exists(path) else os.path.join("bazel-bin", path))


SHELL = program("frontend/shell")
SERVERS = {module: program(f"{package}/server") for module, package in PACKAGES.items()}


def eventually(condition):
    deadline = time.monotonic() + PATIENCE
    while not (result := condition()):
        if time.monotonic() > deadline:
            raise AssertionError("what the test waited for did not happen")
        time.sleep(0.01)
    return result


def read_line(process):
    if not select.select([process.stdout], [], [], PATIENCE)[0]:
        raise AssertionError(f"{process.args} is silent")
    return process.stdout.readline()


def state_of(pid):
    """The letter that ps shows, or None once the process has ended."""
    try:
        with open(f"/proc/{pid}/stat") as stat:
            state = stat.read().rpartition(") ")[2][0]
    except (FileNotFoundError, ProcessLookupError):
        return None
    return None if state == "Z" else state


def freeze(pid):
    os.kill(pid, signal.SIGSTOP)
    eventually(lambda: {state_of(task) for task in os.listdir(f"/proc/{pid}/task")} <= {"T", None})


def children_of(supervisor):
    """The process ids of a supervisor's running services, by module."""
    with open(f"/proc/{supervisor.pid}/task/{supervisor.pid}/children") as listing:
        pids = [int(word) for word in listing.read().split()]
    found = {}
    for pid in pids:
        try:
            with open(f"/proc/{pid}/cmdline") as command:
                words = command.read().split("\0")
        except (FileNotFoundError, ProcessLookupError):
            continue
        found.update({module: pid for module in MODULES if f"--service={module}" in words})
    return found


def code_of(answer):
    return answer.get("error", {}).get("code", "ok")


class Shell:
    """A shell that runs one statement at a time."""

    def __init__(self, process):
        self.process = process

    def send(self, sql):
        self.process.stdin.write(sql + ("\n" if sql.startswith(".") else ";\n"))
        self.process.stdin.flush()

    def receive(self):
        return json.loads(read_line(self.process))

    def ask(self, sql):
        self.send(sql)
        return self.receive()

    def run(self, *statements):
        """Gives the rows of the last statement. All must succeed."""
        for sql in statements:
            answer = self.ask(sql)
            if "error" in answer:
                raise AssertionError(f"{sql[:100]}: {answer['error']}")
        return answer.get("rows")


class ServicesTest(unittest.TestCase):
    def setUp(self):
        # Bazel's own directory for tests is too deep for a socket.
        self.directory = tempfile.mkdtemp(prefix="minisql-test-", dir="/tmp")
        self.addCleanup(shutil.rmtree, self.directory)

    def path(self, name):
        return os.path.join(self.directory, name)

    def _options(self, environment):
        variables = {"TMPDIR": self.directory, "MINISQL_PASSWORD": PASSWORD, **environment}
        variables["LLVM_PROFILE_FILE"] = os.environ.get("LLVM_PROFILE_FILE")  # For ./dev coverage.
        variables = {name: value for name, value in variables.items() if value is not None}
        return {"cwd": self.directory, "env": variables, "text": True}

    def execute(self, *command, script="", **environment):
        """Runs a program to its end."""
        options = self._options(environment)
        return subprocess.run(
            command, input=script, capture_output=True, timeout=PATIENCE, **options
        )

    def spawn(self, *command, **environment):
        pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
        process = subprocess.Popen(command, **pipes, **self._options(environment))
        self.addCleanup(process.__exit__, None, None, None)
        self.addCleanup(process.kill)
        return process

    def listening(self, process):
        line = read_line(process)
        self.assertRegex(line, "^listening on ")
        process.address = line.split()[-1]
        return process

    def serve(self, *flags, **environment):
        command = [SHELL, "serve", "store.db", "--listen", ANY_PORT, *flags]
        return self.listening(self.spawn(*command, **environment))

    def start(self, module, *flags, listen=None, **environment):
        """Starts a server by hand, by default on the Unix socket that is named for its module."""
        command = [SERVERS[module], "--listen", listen or f"unix:{module}", *flags]
        return self.spawn(*command, **environment)

    def server(self, module, *flags, **options):
        return self.listening(self.start(module, *flags, **options))

    def shell(self, target, **environment):
        return Shell(self.spawn(SHELL, target, "--format", "json", **environment))

    def stop(self, process, how=signal.SIGTERM):
        process.send_signal(how)
        self.assertEqual(process.wait(PATIENCE), 0)

    def assert_refused(self, result, words, status=1):
        self.assertEqual(result.returncode, status, result.stderr)
        self.assertIn(words, result.stderr)

    def assert_sound(self):
        self.assertEqual(self.execute(SHELL, "check", "store.db").stdout, "ok\n")
