load("//tools/bazel:cc.bzl", "WHOLE_PROGRAM", "cc_binary")

cc_binary(
    name = "shell",
    linkopts = WHOLE_PROGRAM,
    visibility = ["//visibility:public"],
    deps = ["//clients/shell:main"],
)

cc_binary(
    name = "server",
    visibility = ["//visibility:public"],
    deps = ["//wiring:frontend_main"],
)
