load("//tools/bazel:cc.bzl", "cc_binary", "cc_test")

# It links Debian's library, as any program does.
cc_binary(
    name = "calls",
    testonly = True,
    srcs = ["programs/calls.cc"],
    deps = ["@system//:sqlite3"],
)

# buildifier: disable=native-sh-test
sh_test(
    name = "programs_test",
    srcs = ["programs_test.py"],
    data = glob(["programs/*"]) + [
        "harness.py",
        ":calls",
        "//clients/sqlite:lib",
        "//frontend:shell",
    ],
)

cc_test(
    name = "door_test",
    srcs = ["door_test.cc"],
    tags = ["tsan"],
    deps = [
        "//clients/sqlite:with_loader",
        "@system//:gtest_main",
    ],
)
