load("//tools/bazel:cc.bzl", "cc_library")

cc_library(
    name = "stack",
    hdrs = ["stack.h"],
    visibility = ["//visibility:public"],
    deps = [
        "//base:env",
        "//base:limits",
        "//frontend/session:service",
        "//rpc:interface",
    ],
)
