load("//tools/bazel:cc.bzl", "cc_library")

cc_library(
    name = "scan",
    srcs = [
        "block_filter.cc",
        "scanner.cc",
    ],
    hdrs = [
        "block_filter.h",
        "scanner.h",
    ],
    visibility = ["//catalog_svc:__subpackages__"],
    deps = [
        "//base:comparator",
        "//catalog_svc/layout",
    ],
)
