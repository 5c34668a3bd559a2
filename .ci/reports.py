#!/usr/bin/python3 -B
"""Runs the reported files and the real dumps of a folder such as ../shared through the shell.

usage: reports.py SHELL FOLDER
"""

import json
import subprocess
import sys
from pathlib import Path

# The rows of each query and the code of each error, in order. Other scripts must give neither.
SCRIPTS: dict[str, list[object]] = {
    "mysql_no_header_apostrophe.sql": [[[1]]],
    "mysql_no_header_escapes.sql": [[[1, 7], [2, 4]]],
    "mysql_phpmyadmin.sql": ["constraint", [[0]]],
    "mysql_semantics.sql": [[[3.5]], [[1]], [[1]]],
    "sqlite_lax_values.sql": [[[None, None, ""]]],
    "sqlite_table_rebuild.sql": [[[1]]],
}
# Its first query needs exact decimals.
DECIMALS = "mysql_decimal_and_padding.sql"
# The options of .import, a query of the table t, and its outcomes.
IMPORTS: list[tuple[str, str, str, list[object]]] = [
    ("csv_false_separator_tie.csv", "", "select shop, sum from t", [[["Baker", -4.2]]]),
    ("csv_no_header_date_first.csv", "", "select count(*), max(column_3) from t", [[[3, 900]]]),
    ("csv_quoted_decimal_comma.csv", "", "select sum from t", [[[-4.2], [900.75]]]),
    # Its first line is narrower than the others, and could be a title or a header.
    ("csv_pipes_with_commas.csv", "", "", ["invalid"]),
    (
        "csv_pipes_with_commas.csv",
        "--skip 1 --no-header",
        "select column_2 from t",
        [[["card 4,20 shop"], ["card 7,05 shop"], ["card 1,10 shop"], ["rent"]]],
    ),
]
DUMPS = [
    (["northwind_workbench_schema.sql", "northwind_workbench_data.sql"], 511),
    (["divisions_phpmyadmin.sql", "districts_phpmyadmin.sql"], 72),
]


def outcomes(shell: str, script: str, dialect: str = "") -> list[object]:
    options = ["--dialect", dialect] if dialect else []
    command = [shell, ":memory:", "--format", "json", *options]
    done = subprocess.run(command, input=script, capture_output=True, text=True, timeout=300)
    if done.returncode not in (0, 1):
        return [f"exit status {done.returncode}"]
    replies = [json.loads(line) for line in done.stdout.splitlines()]
    return [
        reply["error"]["code"] if "error" in reply else reply["rows"]
        for reply in replies
        if "changes" not in reply
    ]


def count_rows(shell: str, files: list[Path]) -> list[object]:
    load = "".join(f'source "{file}";\n' for file in files)
    tables = outcomes(shell, load + "show tables;")
    if len(tables) != 1 or not isinstance(tables[0], list):
        return tables
    counts = " + ".join(f"(select count(*) from `{row[0]}`)" for row in tables[0])
    return outcomes(shell, f"{load}select {counts};")


def main(shell: str, folder: Path) -> int:
    files = folder / "reports" / "files"
    results: list[tuple[str, list[object], list[object]]] = []
    for file in sorted([*files.glob("mysql_*.sql"), *files.glob("sqlite_*.sql")]):
        dialect = "sqlite" if file.name.startswith("sqlite_") else ""
        got = outcomes(shell, file.read_text(), dialect)
        if file.name == DECIMALS:
            results.append((file.name, got[1:], [[[1]]]))
        else:
            results.append((file.name, got, SCRIPTS.get(file.name, [])))
    for name, options, query, expected in IMPORTS:
        got = outcomes(shell, f'.import {options} "{files / name}" t\n{query}')
        results.append((name, got, expected))
    for names, rows in DUMPS:
        got = count_rows(shell, [folder / "inputs" / "dumps" / name for name in names])
        results.append((names[0], got, [[[rows]]]))

    failures = [result for result in results if result[1] != result[2]]
    for name, got, expected in failures:
        print(f"{name}: expected {expected}, got {got}")
    print(f"{len(results) - len(failures)} passed, {len(failures)} failed")
    return 1 if failures else 0


if __name__ == "__main__":
    sys.exit(main(sys.argv[1], Path(sys.argv[2])))
