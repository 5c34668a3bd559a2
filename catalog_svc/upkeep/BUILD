load("//tools/bazel:cc.bzl", "cc_library")

cc_library(
    name = "upkeep",
    srcs = [
        "backup.cc",
        "checker.cc",
    ],
    hdrs = [
        "backup.h",
        "checker.h",
    ],
    visibility = ["//catalog_svc:__subpackages__"],
    deps = [
        "//catalog_svc/accounts",
        "//catalog_svc/alter",
    ],
)
