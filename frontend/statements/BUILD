load("//tools/bazel:cc.bzl", "cc_library")

cc_library(
    name = "statements",
    srcs = glob(["**/*.cc"]),
    hdrs = glob(["**/*.h"]),
    visibility = ["//frontend/session:__pkg__"],
    deps = [
        "//base:env",
        "//base:error",
        "//base:fork",
        "//base:key",
        "//base:limits",
        "//base:value",
        "//base/spill",
        "//base/text",
        "//frontend/binder",
        "//frontend/executor",
        "//frontend/executor:context",
        "//frontend/functions",
        "//frontend/host",
        "//frontend/parser",
        "//frontend/query",
        "//frontend/schema",
        "//frontend/transaction",
        "//proto:catalog",
        "@system//:fmt",
    ],
)
