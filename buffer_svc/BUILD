load("//tools/bazel:cc.bzl", "cc_library")

cc_library(
    name = "page",
    srcs = ["page.cc"],
    hdrs = ["page.h"],
    visibility = [
        "//buffer_svc:__subpackages__",
        "//fuzz:__subpackages__",
        "//index_svc:__subpackages__",
        "//tests:__subpackages__",
    ],
    deps = [
        "//base:bytes",
        "@system//:xxhash",
    ],
)

cc_library(
    name = "service",
    srcs = ["service.cc"],
    hdrs = ["service.h"],
    visibility = [
        "//bench:__subpackages__",
        "//buffer_svc:__subpackages__",
        "//fuzz:__subpackages__",
        "//tests:__subpackages__",
        "//wiring:__subpackages__",
    ],
    deps = [
        "//base:env",
        "//buffer_svc/store",
        "//proto:buffer",
    ],
)
