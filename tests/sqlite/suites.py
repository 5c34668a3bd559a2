#!/usr/bin/python3 -B
"""Runs other projects' suites on SQLite, and then on MiniSQL's library.

usage: suites.py [cpython] [sqlalchemy] [django]

What passes there must pass here, unless docs/libsqlite3.md lists it as an exception.
"""

import re
import shutil
import socket
import subprocess
import sys
import tempfile
import urllib.error
import urllib.parse
import urllib.request
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from harness import HERE, environment

EXCEPTIONS = set(re.findall(r"`(test_\w+)`", (HERE.parents[1] / "docs/libsqlite3.md").read_text()))
MOST_EXCEPTIONS = 0.03
PYTHON = "/usr/bin/python3"


class Place:
    """A folder of its own, and one of the two libraries."""

    def __init__(self, folder, on_minisql):
        self.folder = folder
        self.on_minisql = on_minisql
        self.variables = environment(
            on_minisql,
            PYTHONPATH=f"{folder}:{HERE / 'django_site'}",
            DJANGO_SETTINGS_MODULE="project.settings",
            DJANGO_SUPERUSER_PASSWORD="secret",
        )

    def run(self, *command, check=False):
        done = subprocess.run(
            command,
            cwd=self.folder,
            env=self.variables,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            text=True,
            timeout=900,
        )
        if done.returncode < 0 or (check and done.returncode != 0):
            sys.exit(f"{done.stdout}\n{command} ended with {done.returncode}")
        return done.stdout

    def require_library(self, python):
        """A Python may have SQLite built in."""
        ask = "print(*sqlite3.connect('').execute('SELECT sqlite_source_id()'))"
        source = self.run(python, "-c", "import sqlite3; " + ask, check=True)
        assert ("MiniSQL" in source) == self.on_minisql, f"{python} runs on {source}"


def cpython(place):
    place.require_library("python3")
    output = place.run("python3", "-m", "unittest", "-v", "test.test_sqlite3")
    tests = set(re.findall(r"^test_\w+ \((\S+)\)", output, re.M))
    failed = set(re.findall(r"^(?:ERROR|FAIL): \w+ \((\S+)\)", output, re.M))
    skipped = set(re.findall(r"^test_\w+ \((\S+)\) \.\.\. skipped", output, re.M))
    return dict.fromkeys(tests - failed - skipped)


def sqlalchemy(place):
    place.require_library(PYTHON)
    shutil.copytree(HERE / "sqlalchemy_suite", place.folder, dirs_exist_ok=True)
    passed = {}
    for db in ("default", "file"):
        output = place.run(PYTHON, "-m", "pytest", "-q", "-rp", "--tb=no", "--db", db)
        passed.update((f"{db} {test}", None) for test in re.findall(r"^PASSED (.*)", output, re.M))
    return passed


def use_the_admin(place):
    """Eight clients add makers at once through four workers. Gives what a search then says."""
    with socket.create_server(("127.0.0.1", 0)) as listener:
        command = [PYTHON, "-m", "gunicorn", "--workers=4", f"--bind=fd://{listener.fileno()}"]
        command += ["--log-level=warning", "django.core.wsgi:get_wsgi_application()"]
        base = f"http://127.0.0.1:{listener.getsockname()[1]}/admin/"
        server = subprocess.Popen(
            command, cwd=place.folder, env=place.variables, pass_fds=[listener.fileno()]
        )
    browser = urllib.request.build_opener(
        urllib.request.ProxyHandler({}), urllib.request.HTTPCookieProcessor()
    )

    def get(page, form=None):
        data = form and urllib.parse.urlencode(form).encode()
        with browser.open(base + page, data, timeout=120) as reply:
            return reply.read().decode()

    def post(page, **form):
        token = re.search(r'name="csrfmiddlewaretoken" value="(\w+)"', get(page))[1]
        return get(page, {**form, "csrfmiddlewaretoken": token})

    retries = []

    def add(number):
        # The admin reads and then writes in one transaction. With either library, that fails at
        # once if another has written between the two.
        for _ in range(50):
            try:
                post("shop/maker/add/", name=f"Maker {number}")
                return get("shop/product/")
            except urllib.error.HTTPError as error:
                page = error.read()
                assert b"database is locked" in page, page[:2000]
                retries.append(number)

    try:
        post("login/", username="admin", password="secret", next="/admin/")
        with ThreadPoolExecutor(8) as pool:
            list(pool.map(add, range(80)))
        print(f"django: {len(retries)} posts were locked out, on_minisql={place.on_minisql}")
        return re.search(r"\d+ results?", get("shop/maker/?q=maker"))[0]
    finally:
        server.terminate()
        server.wait()


def django(place):
    def manage(*arguments):
        return place.run(PYTHON, "-m", "django", *arguments, check=True)

    place.require_library(PYTHON)
    steps = {"migrate": manage("migrate"), "inspectdb": manage("inspectdb")}
    steps["dumpdata"] = manage("dumpdata", "shop")
    steps["tests"] = re.search(r"Ran [1-9]\d* tests", manage("test", "shop"))[0]
    manage("createsuperuser", "--noinput", "--username=admin", "--email=admin@localhost")
    steps["admin"] = use_the_admin(place)
    assert steps["admin"] == "80 results", steps["admin"]
    steps["migrate back"] = manage("migrate", "shop", "zero")
    return steps


def compare(suite):
    """A suite gives the names of what passed, each with an output that must be the same."""
    results = []
    for on_minisql in (False, True):
        with tempfile.TemporaryDirectory() as folder:
            results.append(suite(Place(Path(folder), on_minisql)))
    theirs, ours = results
    missed = sorted(name for name in theirs if name not in ours or ours[name] != theirs[name])
    unlisted = [name for name in missed if not EXCEPTIONS & set(re.findall(r"test_\w+", name))]
    print(f"{suite.__name__}: {len(theirs) - len(missed)} of the {len(theirs)} that pass on SQLite")
    for name in unlisted:
        print(f"FAILED: {name}", *filter(None, [theirs[name], ours.get(name)]), sep="\n")
    return not unlisted and len(missed) < MOST_EXCEPTIONS * len(theirs)


def main():
    suites = [cpython, sqlalchemy, django]
    probe = ["python3", "-c", "import test.test_sqlite3"]
    if sys.argv[1:]:
        suites = [{suite.__name__: suite for suite in suites}[name] for name in sys.argv[1:]]
    elif subprocess.run(probe, capture_output=True).returncode:
        print("cpython: NOT RUN, since the python3 on the PATH ships no test.test_sqlite3")
        suites.remove(cpython)
    return 0 if all([compare(suite) for suite in suites]) else 1


if __name__ == "__main__":
    sys.exit(main())
