load("//tools/bazel:cc.bzl", "cc_library")

cc_library(
    name = "query",
    srcs = glob(["**/*.cc"]),
    hdrs = glob(["*.h"]),
    visibility = ["//frontend:__subpackages__"],
    deps = [
        "//frontend/binder",
        "//frontend/executor",
        "//frontend/executor:context",
        "//frontend/planner",
    ],
)
