load("//tools/bazel:cc.bzl", "cc_library")

cc_library(
    name = "other_stores",
    hdrs = ["other_stores.h"],
    visibility = [
        "//frontend:__subpackages__",
        "//wiring:__pkg__",
    ],
    deps = ["//base:error"],
)

cc_library(
    name = "transaction",
    srcs = [
        "attached_stores.cc",
        "committer.cc",
        "connection_transaction.cc",
        "nested_statements.cc",
        "open_results.cc",
        "settings.cc",
        "store_router.cc",
        "store_sides.cc",
    ],
    hdrs = [
        "committer.h",
        "connection_transaction.h",
        "open_results.h",
        "settings.h",
        "store_router.h",
    ],
    visibility = ["//frontend:__subpackages__"],
    deps = [
        ":other_stores",
        "//base:env",
        "//base:error",
        "//base:fork",
        "//base:limits",
        "//base:value",
        "//base/spill",
        "//base/text",
        "//frontend/executor:context",
        "//frontend/host",
        "//frontend/parser",
        "//frontend/schema",
        "//proto:catalog",
    ],
)
