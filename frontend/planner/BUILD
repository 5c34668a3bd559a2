load("//tools/bazel:cc.bzl", "cc_library", "cc_test")

cc_library(
    name = "planner",
    srcs = glob(
        [
            "**/*.cc",
            "*.h",
        ],
        exclude = [
            "*_test.cc",
            "planner.h",
        ],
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

cc_test(
    name = "rules_test",
    srcs = ["rules_test.cc"],
    deps = [
        ":planner",
        "//base:testing",
    ],
)

cc_test(
    name = "manual_example_test",
    srcs = ["manual_example_test.cc"],
    deps = [
        ":planner",
        "//base:testing",
        "//proto:catalog",
    ],
)
