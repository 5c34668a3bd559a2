load("//tools/bazel:cc.bzl", "cc_library")
load(":fuzzer.bzl", "fuzzer")

cc_library(
    name = "replay",
    testonly = True,
    srcs = ["replay.cc"],
)
