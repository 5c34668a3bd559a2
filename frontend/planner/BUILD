load("//tools/bazel:cc.bzl", "cc_library")

cc_library(
    name = "planner",
    hdrs = ["query.h"],
    visibility = ["//frontend:__subpackages__"],
    deps = [
        "//frontend/binder",
        "//frontend/executor:context",
    ],
)
