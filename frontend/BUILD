load("//tools/bazel:cc.bzl", "cc_binary")

cc_binary(
    name = "shell",
    visibility = ["//visibility:public"],
    deps = ["//frontend/cli:main"],
)

cc_binary(
    name = "server",
    srcs = ["server.cc"],
    visibility = ["//visibility:public"],
    deps = ["//wiring:server"],
)
