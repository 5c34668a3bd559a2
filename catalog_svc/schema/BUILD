load("//tools/bazel:cc.bzl", "cc_library")

cc_library(
    name = "schema",
    srcs = [
        "schema.cc",
        "schema_store.cc",
    ],
    hdrs = [
        "schema.h",
        "schema_store.h",
    ],
    visibility = ["//catalog_svc:__subpackages__"],
    deps = [
        "//base:mutex",
        "//catalog_svc/layout",
    ],
)
