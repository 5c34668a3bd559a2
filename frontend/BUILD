load("//tools/bazel:cc.bzl", "WHOLE_PROGRAM", "cc_binary")

cc_binary(
    name = "shell",
    linkopts = WHOLE_PROGRAM,
    visibility = ["//visibility:public"],
    deps = ["//frontend/cli:main"],
)

cc_binary(
    name = "server",
    srcs = ["server.cc"],
    visibility = ["//visibility:public"],
    deps = ["//wiring:server"],
)
