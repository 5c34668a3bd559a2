load("//tools/bazel:cc.bzl", "cc_library")

cc_library(
    name = "plan",
    srcs = glob(["**/*.cc"]),
    hdrs = glob(["*.h"]),
    visibility = ["//frontend:__subpackages__"],
    deps = [
        "//base:key",
        "//base/text",
        "//frontend/binder",
        "//frontend/parser",
    ],
)
