load("//tools/bazel:cc.bzl", "cc_library", "cc_test")

cc_library(
    name = "host",
    srcs = [
        "host.cc",
        "ranking.cc",
    ],
    hdrs = [
        "access.h",
        "host.h",
        "ranking.h",
    ],
    visibility = [
        "//clients:__subpackages__",
        "//frontend:__subpackages__",
        "//fuzz:__subpackages__",
        "//tests:__subpackages__",
    ],
    deps = [
        "//base:error",
        "//base:key",
        "//base:limits",
        "//base:value",
        "//base/text",
        "//frontend/schema:collation",
    ],
)

cc_test(
    name = "ranking_test",
    srcs = ["ranking_test.cc"],
    deps = [
        ":host",
        "@system//:gtest_main",
    ],
)
