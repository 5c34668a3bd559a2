load("//tools/bazel:cc.bzl", "cc_library")
load(":fuzzer.bzl", "fuzzer")

cc_library(
    name = "replay",
    testonly = True,
    srcs = ["replay.cc"],
)

fuzzer(
    name = "tree",
    srcs = ["tree_fuzzer.cc"],
    deps = ["//index_svc/testing:tree_model"],
)

fuzzer(
    name = "pool",
    srcs = ["pool_fuzzer.cc"],
    deps = ["//buffer_svc/testing:pool_model"],
)

fuzzer(
    name = "csv",
    srcs = ["csv_fuzzer.cc"],
    deps = [
        "//frontend/files:csv",
        "//frontend/files:text",
    ],
)
