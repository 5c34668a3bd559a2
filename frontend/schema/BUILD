load("//tools/bazel:cc.bzl", "cc_library")

cc_library(
    name = "collation",
    srcs = ["collation.cc"],
    hdrs = ["collation.h"],
    visibility = ["//frontend:__subpackages__"],
    deps = [
        "//base:key",
        "//base/text",
    ],
)

cc_library(
    name = "schema",
    srcs = [
        "schema.cc",
        "table.cc",
    ],
    hdrs = ["schema.h"],
    visibility = ["//frontend:__subpackages__"],
    deps = [
        ":collation",
        "//base:data_type",
        "//base:error",
        "//base:key",
        "//base:key_coverage",
        "//base:mutex",
        "//base:storage_type",
        "//base:value",
        "//base/text",
        "//frontend/functions",
        "//frontend/parser",
        "//proto:catalog",
        "//rpc:interface",
    ],
)
