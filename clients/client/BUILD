load("//tools/bazel:cc.bzl", "cc_library")

cc_library(
    name = "client",
    srcs = ["client.cc"],
    hdrs = ["client.h"],
    visibility = [
        "//clients:__subpackages__",
        "//tests:__subpackages__",
    ],
    deps = [
        "//base:error",
        "//base:value",
        "//base/text",
        "//frontend/parser",
        "//proto:sql",
    ],
)
