# buildifier: disable=native-sh-test
sh_test(
    name = "format_test",
    srcs = ["format_test.py"],
    data = glob(["*/store.db*"]) + ["//frontend:shell"],
)
