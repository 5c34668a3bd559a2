"""Runs a program on Debian's libsqlite3, or on MiniSQL's."""

import os
from pathlib import Path

HERE = Path(__file__).absolute().parent
# Under Bazel the products are among the runfiles, and otherwise in bazel-bin.
BUILT = Path.cwd() if "TEST_SRCDIR" in os.environ else HERE.parents[1] / "bazel-bin"
LIBRARY_PATH = BUILT / "clients/sqlite/lib/minisql"
SHELL = BUILT / "frontend/shell"


def environment(on_minisql: bool, **more: str) -> dict[str, str]:
    variables = {**os.environ, "PYTHONDONTWRITEBYTECODE": "1", "LC_ALL": "C.UTF-8", **more}
    variables.pop("LD_LIBRARY_PATH", None)
    if on_minisql:
        assert (LIBRARY_PATH / "libsqlite3.so.0").exists(), "build //clients/sqlite:lib first"
        variables["LD_LIBRARY_PATH"] = str(LIBRARY_PATH)
    return variables
