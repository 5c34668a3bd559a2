load("//tools/bazel:cc.bzl", "cc_library")

cc_library(
    name = "accounts",
    srcs = [
        "password.cc",
        "users.cc",
    ],
    hdrs = [
        "password.h",
        "users.h",
    ],
    visibility = ["//catalog_svc:__subpackages__"],
    deps = [
        "//base:fork",
        "//catalog_svc/schema",
        "@system//:sodium",
    ],
)
