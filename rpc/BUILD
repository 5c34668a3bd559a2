load("//tools/bazel:cc.bzl", "cc_library")

cc_library(
    name = "interface",
    hdrs = ["interface.h"],
    visibility = ["//:__subpackages__"],
    deps = ["@system//:absl"],
)
