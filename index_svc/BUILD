load("//tools/bazel:cc.bzl", "cc_library")

cc_library(
    name = "service",
    srcs = [
        "batches.cc",
        "batches.h",
        "forest.cc",
        "forest.h",
        "service.cc",
        "transactions.cc",
        "transactions.h",
    ],
    hdrs = ["service.h"],
    visibility = [
        "//bench:__subpackages__",
        "//fuzz:__subpackages__",
        "//index_svc:__subpackages__",
        "//tests:__subpackages__",
        "//wiring:__subpackages__",
    ],
    deps = [
        "//base:env",
        "//base:limits",
        "//buffer_svc/pool",
        "//index_svc/tree",
        "//proto:buffer",
        "//proto:index",
    ],
)
