load("//tools/bazel:cc.bzl", "cc_library")

cc_library(
    name = "binder",
    hdrs = ["options.h"],
    visibility = ["//frontend:__subpackages__"],
    deps = ["//frontend/schema"],
)
