"""Runs the tests with coverage, and holds each of the product's folders to its target."""

import argparse
import json
import shutil
import subprocess
import sys
from collections import Counter, defaultdict
from pathlib import Path

from workspace import CACHE, ROOT, bazel, bazel_bin

# The least percentages that each folder must reach.
STORAGE = {"lines": 95, "branches": 90}
TARGETS = {
    "buffer_svc": STORAGE,
    "index_svc": STORAGE,
    **{
        folder: {"lines": 90}
        for folder in ("base", "catalog_svc", "clients", "frontend", "rpc", "wiring")
    },
}
# Generated code, the system's headers, and the tests themselves.
LEFT_OUT = r"bazel-out/|^/usr/|_test\.cc$|/testing[./]"
WORK = CACHE / "coverage"


def run_tests(tests: list[str], profiles: Path) -> list[str]:
    """Returns the arguments that give llvm-cov the programs and their counts."""
    shutil.rmtree(profiles, ignore_errors=True)
    profiles.mkdir(parents=True)
    bazel(
        "test",
        "--config=coverage",
        "--nocache_test_results",
        f"--sandbox_writable_path={profiles}",
        f"--test_env=LLVM_PROFILE_FILE={profiles}/%m.profraw",
        *tests,
    )
    counts = WORK / "all.profdata"
    # A program that a test kills may leave half a file.
    merge = ["llvm-profdata-19", "merge", "--sparse", "--failure-mode=all", f"--output={counts}"]
    subprocess.run([*merge, *profiles.iterdir()], check=True)
    needed = f"deps(tests(set({' '.join(tests)}))) intersect //..."
    labels = bazel("query", f'kind("cc_binary|cc_test", {needed})').split()
    folder = bazel_bin("coverage")
    programs = [folder / label.removeprefix("//").replace(":", "/") for label in labels]
    objects = [f"--object={program}" for program in programs if program.exists()]
    return [f"--instr-profile={counts}", f"--ignore-filename-regex={LEFT_OUT}", *objects]


def percent(counts: Counter[str], kind: str) -> float:
    if counts[kind] == 0:
        return 100 if counts["lines"] else 0  # Code with no branches, or no code that a test links.
    return 100 * counts[f"covered {kind}"] / counts[kind]


def print_row(name: str, counts: Counter[str], note: str = "") -> None:
    missed = counts["lines"] - counts["covered lines"]
    lines, branches = percent(counts, "lines"), percent(counts, "branches")
    print(f"{name:48} {lines:6.1f}% {branches:8.1f}% {missed:13}  {note}".rstrip())


def main() -> int:
    parser = argparse.ArgumentParser(prog="./dev coverage", description=__doc__)
    parser.add_argument("--files", action="store_true", help="also list each file")
    parser.add_argument("tests", nargs="*", default=["//..."], help="Bazel targets; all by default")
    options = parser.parse_args()

    arguments = run_tests(options.tests, WORK / "profiles")
    export = ["llvm-cov-19", "export", "--summary-only", *arguments]
    files = json.loads(subprocess.check_output(export, cwd=ROOT))["data"][0]["files"]
    show = ["llvm-cov-19", "show", "--show-branches=count", f"--output-dir={WORK / 'report'}"]
    subprocess.run([*show, "--format=html", *arguments], cwd=ROOT, check=True)

    print(f"{'':48} {'lines':>7} {'branches':>9} {'lines missed':>13}")
    folders: dict[str, Counter[str]] = defaultdict(Counter)
    for file in files:
        path = (ROOT / file["filename"]).relative_to(ROOT)
        counts: Counter[str] = Counter()
        for kind in ("lines", "branches"):
            counts[kind] = file["summary"][kind]["count"]
            counts[f"covered {kind}"] = file["summary"][kind]["covered"]
        folders[path.parts[0]] += counts
        if options.files and path.parts[0] in TARGETS:
            print_row(str(path), counts)

    all_met = True
    for folder, target in TARGETS.items():
        counts = folders[folder]
        missed = [
            f"below {least}% of {kind}"
            for kind, least in target.items()
            if percent(counts, kind) < least
        ]
        print_row(folder, counts, ", ".join(missed))
        all_met &= not missed
    print(f"Line by line: {WORK / 'report/index.html'}")
    return 0 if all_met else 1


if __name__ == "__main__":
    sys.exit(main())
