load("//tools/bazel:cc.bzl", "cc_library")

cc_library(
    name = "planner",
    srcs = glob(
        [
            "**/*.cc",
            "*.h",
        ],
        exclude = ["planner.h"],
    ),
    hdrs = ["planner.h"],
    visibility = ["//frontend:__subpackages__"],
    deps = [
        "//base:call_stack",
        "//base:limits",
        "//frontend/binder",
        "//frontend/plan",
    ],
)
