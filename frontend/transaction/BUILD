load("//tools/bazel:cc.bzl", "cc_library")

cc_library(
    name = "transaction",
    srcs = [
        "committer.cc",
        "connection_transaction.cc",
        "open_results.cc",
        "settings.cc",
    ],
    hdrs = [
        "committer.h",
        "connection_transaction.h",
        "open_results.h",
        "settings.h",
    ],
    visibility = ["//frontend:__subpackages__"],
    deps = [
        "//base:env",
        "//base:error",
        "//base:fork",
        "//base:limits",
        "//base:value",
        "//base/spill",
        "//base/text",
        "//frontend/executor:context",
        "//frontend/parser",
        "//frontend/schema",
        "//proto:catalog",
    ],
)
