load("//tools/bazel:cc.bzl", "cc_library")

cc_library(
    name = "service",
    srcs = glob(
        [
            "*.cc",
            "*.h",
        ],
        exclude = [
            "*_test.cc",
            "service.h",
        ],
    ),
    hdrs = ["service.h"],
    visibility = [
        "//bench:__subpackages__",
        "//fuzz:__subpackages__",
        "//tests:__subpackages__",
        "//wiring:__subpackages__",
    ],
    deps = [
        "//base:env",
        "//base:hash_table",
        "//base:limits",
        "//base:mutex",
        "//base:value",
        "//base/text",
        "//frontend/statements",
        "//frontend/transaction:other_stores",
        "//proto:catalog",
        "//proto:sql",
    ],
)
