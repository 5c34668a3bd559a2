"""Runs the fuzz targets under AddressSanitizer and UBSan.

A target NAME is //fuzz:NAME_fuzzer. It starts from fuzz/corpus/NAME, uses fuzz/NAME.dict if there
is one, and keeps the inputs that it discovers in the cache for the next run.
"""

import argparse
import re
import shutil
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from workspace import CACHE, CORES, ROOT, bazel, bazel_bin

LIMITS = ["-timeout=60", "-rss_limit_mb=2560"]
MAX_INPUT_BYTES = 4096
SECONDS_TO_MINIMIZE = 30
# Past this, loading the grown corpus would use up a short run.
MAX_GROWN_INPUTS = 2000


def all_targets() -> list[str]:
    labels = bazel("query", "--noshow_progress", "kind(cc_binary, //fuzz:all)")
    return sorted(re.findall(r"(?m)^//fuzz:(\w+)_fuzzer$", labels))


def run(program: Path, *arguments: str | Path) -> subprocess.CompletedProcess[str]:
    return subprocess.run(
        [program, *LIMITS, *arguments],
        cwd=ROOT,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
        errors="replace",
    )


def merge(program: Path, corpus: Path) -> None:
    """Keeps only the inputs that add coverage."""
    merged = corpus.with_name("merged")
    shutil.rmtree(merged, ignore_errors=True)
    merged.mkdir()
    if run(program, "-merge=1", f"-artifact_prefix={corpus.parent}/", merged, corpus).returncode:
        return
    shutil.rmtree(corpus)
    merged.rename(corpus)


def report_finding(name: str, program: Path, log: str) -> None:
    lines = [line for line in log.splitlines() if not re.match(r"#\d+\t|INFO:|Base64:", line)]
    report = [f"{name}: FINDING", *(line[:400] for line in lines[-80:])]
    if written := re.search(r"Test unit written to (.+)", log):
        finding = Path(written[1])
        small = finding.with_name(finding.name + "-minimized")
        # Each attempt at a timeout would take as long as the timeout.
        if finding.name.startswith("crash-"):
            limit = f"-max_total_time={SECONDS_TO_MINIMIZE}"
            run(program, "-minimize_crash=1", limit, f"-exact_artifact_path={small}", finding)
        finding = small if small.exists() else finding
        report += [
            f"To reproduce it: ./dev fuzz {name} --replay {finding}",
            f"Once it is fixed, keep it as a test: cp {finding} fuzz/corpus/{name}/",
        ]
    print("\n".join(report), flush=True)


def fuzz(name: str, program: Path, seconds: int) -> bool:
    grown, findings = CACHE / "fuzz/corpus" / name / "inputs", CACHE / "fuzz/findings" / name
    for folder in (grown, findings):
        folder.mkdir(parents=True, exist_ok=True)
    seeds, dictionary = ROOT / "fuzz/corpus" / name, ROOT / f"fuzz/{name}.dict"
    result = run(
        program,
        f"-max_total_time={seconds}",
        f"-max_len={MAX_INPUT_BYTES}",
        f"-artifact_prefix={findings}/",
        *[f"-dict={dictionary}"] * dictionary.exists(),
        grown,
        *[seeds] * seeds.exists(),
    )
    if result.returncode != 0:
        report_finding(name, program, result.stdout)
        return False
    done = re.search(r"#(\d+)\s+DONE\s+cov: (\d+)", result.stdout)
    figures = f" in {done[1]} runs, {done[2]} edges covered" if done else ""
    print(f"{name}: no finding{figures}", flush=True)
    if seconds >= 60 and len(list(grown.iterdir())) > MAX_GROWN_INPUTS:
        merge(program, grown)
    return True


def main() -> int:
    parser = argparse.ArgumentParser(prog="./dev fuzz", description="Runs the fuzz targets.")
    parser.add_argument("targets", nargs="*", metavar="TARGET", help="all by default")
    parser.add_argument("--seconds", type=int, default=60, help="for each target (default 60)")
    parser.add_argument("--replay", type=Path, metavar="FILE", help="run one input, and no more")
    options = parser.parse_args()

    known = all_targets()
    names = [name.removesuffix("_fuzzer") for name in options.targets] or known
    if not names or not set(names) <= set(known):
        parser.error(f"the targets are: {', '.join(known)}")
    if options.seconds < 1:
        parser.error("--seconds must be at least 1")
    if options.replay and len(names) != 1:
        parser.error("--replay needs one target")

    bazel("build", "--config=fuzz", "--show_result=0", *(f"//fuzz:{n}_fuzzer" for n in names))
    folder = bazel_bin("fuzz") / "fuzz"
    programs = [folder / f"{name}_fuzzer" for name in names]
    if options.replay:
        return 1 if subprocess.run([programs[0], *LIMITS, options.replay]).returncode else 0
    with ThreadPoolExecutor(CORES) as pool:
        clean = list(pool.map(fuzz, names, programs, [options.seconds] * len(names)))
    return 0 if all(clean) else 1


if __name__ == "__main__":
    sys.exit(main())
