"""What the scripts behind ./dev share."""

import os
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
# Outside the checkout, so that a fresh clone starts warm.
CACHE = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "minisql"
CORES = len(os.sched_getaffinity(0))


def bazel(command: str, *arguments: str) -> str:
    """Returns what Bazel prints on standard output. Exits if it fails."""
    result = subprocess.run(
        ["bazel", command, "--ui_event_filters=-info", *arguments],
        cwd=ROOT,
        stdin=subprocess.DEVNULL,
        stdout=subprocess.PIPE,
        text=True,
    )
    if result.returncode != 0:
        sys.exit(f"{result.stdout}bazel {command} failed")
    return result.stdout


def bazel_bin(config: str) -> Path:
    """Where a configuration of .bazelrc puts its programs."""
    return Path(bazel("info", f"--config={config}", "bazel-bin").strip())
