"""Checks the format of the project's files, and lints them.

A check that passes leaves a mark in the cache, named by a hash of all that could change its
verdict: the command, the tool, its settings, the file and the project's files that it includes.
The checkout's own path is no part of that.
"""

import argparse
import functools
import hashlib
import re
import shutil
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from pathlib import Path

from workspace import CACHE, CORES, ROOT, bazel

MARKS = CACHE / "lint"
NPM_BIN = CACHE / "npm/node_modules/.bin"
# Bazel 4 has no rules_shell to load its shell rules from.
BUILDIFIER = [str(NPM_BIN / "buildifier"), "--warnings=-native-sh-test,-native-sh-binary"]
INCLUDE = re.compile(r'^\s*(?:#\s*include|import) ["<]([^">]+)[">]', re.MULTILINE)
GENERATED = re.compile(r"(proto/\w+)\.(?:pb|rpc)\.h")
GENERATOR = "tools/bazel/generate_interface.cc"
# The examples include the public headers as they are installed.
INCLUDE_ROOTS = [".", "frontend/api"]
CPP_SUFFIXES = (".c", ".cc", ".h", ".hpp")
CPP_STANDARDS = {"base/string_room.cc": "c++23"}


@dataclass(frozen=True)
class Check:
    command: tuple[str, ...]
    inputs: frozenset[str]

    def mark(self) -> Path:
        digest = hashlib.sha256(repr((self.command, tool_stamp(self.command[0]))).encode())
        for name in sorted(self.inputs):
            digest.update(name.encode() + b"\0" + content_hash(name))
        return MARKS / digest.hexdigest()


def check(command: list[str], *inputs: str) -> Check:
    return Check(tuple(command), frozenset(inputs))


@functools.cache
def content_hash(name: str) -> bytes:
    return hashlib.sha256((ROOT / name).read_bytes()).digest()


@functools.cache
def tool_stamp(tool: str) -> tuple[int, float]:
    status = Path(shutil.which(tool) or sys.exit(f"{tool} is missing; run ./dev setup")).stat()
    return status.st_size, status.st_mtime


@functools.cache
def includes_of(name: str) -> list[str]:
    """The project's files that `name` includes. A generated header counts as its sources."""
    found = []
    for included in INCLUDE.findall((ROOT / name).read_text(errors="replace")):
        if generated := GENERATED.fullmatch(included):
            found += [generated[1] + ".proto"] + [GENERATOR] * included.endswith(".rpc.h")
        else:
            paths = (Path(root, included) for root in INCLUDE_ROOTS)
            found += [str(path) for path in paths if (ROOT / path).is_file()]
    return found


def with_includes(name: str) -> set[str]:
    seen, waiting = {name}, [name]
    while waiting:
        new = set(includes_of(waiting.pop())) - seen
        seen |= new
        waiting += new
    return seen


def project_files() -> list[str]:
    listing = ["git", "ls-files", "-z", "--cached", "--others", "--exclude-standard"]
    names = subprocess.check_output(listing, cwd=ROOT, text=True).split("\0")
    return [n for n in names if (ROOT / n).is_file() and not n.startswith("fuzz/corpus/")]


def is_bazel(name: str) -> bool:
    return Path(name).name in ("BUILD", "WORKSPACE") or name.endswith((".bzl", ".bazel"))


def is_shell(name: str) -> bool:
    with open(ROOT / name, "rb") as file:
        return name.endswith(".sh") or re.match(rb"#!.*\b(ba)?sh\b", file.read(40)) is not None


def is_test(name: str) -> bool:
    return name.startswith("tests/") or name.endswith("_test.py")


def tidy(name: str) -> Check:
    standard = CPP_STANDARDS.get(name, "c++20")
    language = ["-xc", "-std=c11"] if name.endswith(".c") else ["-xc++", f"-std={standard}"]
    flags = [*language, *(f"-I{root}" for root in INCLUDE_ROOTS), "-isystem", "bazel-bin", "-w"]
    command = ["clang-tidy-19", "--quiet", name, "--", *flags]
    return check(command, ".clang-tidy", *with_includes(name))


def checks_for(names: list[str], everything: list[str]) -> list[Check]:
    checks = []
    for name in names:
        if name.endswith((*CPP_SUFFIXES, ".proto")):
            command = ["clang-format-19", "--dry-run", "--Werror", name]
            checks.append(check(command, name, ".clang-format"))
        elif is_bazel(name):
            command = [*BUILDIFIER, "--mode=check", "--lint=warn", name]
            checks.append(check(command, name))
        elif name.endswith(".py"):
            checks.append(check(["flake8", "--max-line-length=100", name], name))
        elif is_shell(name):
            checks.append(check(["shellcheck", name], name))

    # These two look at whole groups of files.
    if any(name.endswith(".proto") for name in names):
        protos = [name for name in everything if name.endswith(".proto")]
        checks.append(check([str(NPM_BIN / "buf"), "lint", "--path", "proto"], "buf.yaml", *protos))
    typed = [name for name in everything if name.endswith(".py") and not is_test(name)]
    for folder in {Path(name).parent for name in names if name in typed}:
        group = [name for name in typed if Path(name).parent == folder]
        options = ["--strict", "--ignore-missing-imports", f"--cache-dir={CACHE / 'mypy'}"]
        checks.append(check(["mypy", *options, *group], *group))

    # clang-tidy reads a header along with each source that includes it.
    checks += [tidy(name) for name in names if name.endswith((".c", ".cc"))]
    reached = {name for c in checks if c.command[0] == "clang-tidy-19" for name in c.inputs}
    return checks + [tidy(name) for name in names if name.endswith(".h") and name not in reached]


def generate_headers(checks: list[Check]) -> None:
    tidied = {name for c in checks if c.command[0] == "clang-tidy-19" for name in c.inputs}
    targets = [f"//proto:{Path(name).stem}_generated" for name in tidied if name.endswith(".proto")]
    if targets:
        bazel("build", "--show_result=0", "--noshow_progress", *targets)


def fix(names: list[str]) -> None:
    for command, files in [
        (["clang-format-19", "-i"], [n for n in names if n.endswith((*CPP_SUFFIXES, ".proto"))]),
        ([*BUILDIFIER, "--lint=fix"], [n for n in names if is_bazel(n)]),
    ]:
        if files:
            subprocess.run(command + files, cwd=ROOT)


def passes(pending: Check) -> bool:
    mark = pending.mark()
    result = subprocess.run(
        pending.command, cwd=ROOT, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True
    )
    if result.returncode == 0:
        mark.touch()
    else:
        report = re.sub(r"(?m)^\d+ warnings? generated\.\n", "", result.stdout)
        print(report or f"failed: {' '.join(pending.command)}", flush=True)
    return result.returncode == 0


def main() -> int:
    parser = argparse.ArgumentParser(prog="./dev lint", description="Checks format and lints.")
    parser.add_argument("--fix", action="store_true", help="format the files first")
    parser.add_argument("paths", nargs="*", type=Path, help="files or folders; all by default")
    options = parser.parse_args()

    everything = project_files()
    chosen: set[str] = set()
    for path in options.paths or [ROOT]:
        resolved = path.resolve()
        found = [name for name in everything if (ROOT / name).is_relative_to(resolved)]
        if not found:
            parser.error(f"{path} holds none of the project's files")
        chosen.update(found)
    names = sorted(chosen)
    if options.fix:
        fix(names)

    MARKS.mkdir(parents=True, exist_ok=True)
    checks = checks_for(names, everything)
    pending = [c for c in checks if not c.mark().exists()]
    generate_headers(pending)
    with ThreadPoolExecutor(CORES) as pool:
        failed = list(pool.map(passes, pending)).count(False)
    cached = len(checks) - len(pending)
    print(f"lint: {len(checks)} checks, {cached} cached, {failed} with findings")
    return 1 if failed else 0


if __name__ == "__main__":
    sys.exit(main())
