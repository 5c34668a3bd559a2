load("//tools/bazel:cc.bzl", "cc_library")

cc_library(
    name = "trees",
    srcs = [
        "first_use.cc",
        "index_transaction.cc",
    ],
    hdrs = [
        "first_use.h",
        "ids.h",
        "index_transaction.h",
        "scratch.h",
    ],
    visibility = ["//catalog_svc:__subpackages__"],
    deps = [
        "//base:bytes",
        "//base:env",
        "//base:limits",
        "//proto:index",
    ],
)
