load("//tools/bazel:cc.bzl", "cc_library")

cc_library(
    name = "service",
    hdrs = ["service.h"],
    visibility = [
        "//bench:__subpackages__",
        "//fuzz:__subpackages__",
        "//tests:__subpackages__",
        "//wiring:__subpackages__",
    ],
    deps = [
        "//base:env",
        "//base:limits",
        "//proto:sql",
    ],
)
