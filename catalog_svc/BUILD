load("//tools/bazel:cc.bzl", "cc_binary", "cc_library")

cc_library(
    name = "service",
    srcs = ["service.cc"],
    hdrs = ["service.h"],
    visibility = [
        "//bench:__subpackages__",
        "//fuzz:__subpackages__",
        "//tests:__subpackages__",
        "//wiring:__subpackages__",
    ],
    deps = [
        "//base:thread_scratch",
        "//catalog_svc/accounts",
        "//catalog_svc/alter",
        "//catalog_svc/scan",
        "//catalog_svc/upkeep",
        "//catalog_svc/write",
    ],
)

cc_binary(
    name = "server",
    visibility = ["//visibility:public"],
    deps = ["//wiring:catalog_main"],
)
