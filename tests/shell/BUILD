# data/ holds what sqlite3 3.40 and mariadb-dump 10.11 wrote for two small schemas, unchanged.
[
    # buildifier: disable=native-sh-test
    sh_test(
        name = name + "_test",
        srcs = [name + "_test.py"],
        data = glob(["data/*.sql"]) + [
            "harness.py",
            "//frontend:shell",
        ],
        # Root's files and another user's, and a disk of its own, cannot be had in the sandbox.
        tags = ["no-sandbox"] if name == "mishaps" else [],
    )
    for name in [
        "contract",
        "convert",
        "dialects",
        "durability",
        "files",
        "mishaps",
        "output",
        "processes",
        "sharing",
        "stores",
        "terminal",
    ]
]
