load("//tools/bazel:cc.bzl", "cc_library")

cc_library(
    name = "alter",
    srcs = [
        "alter_column.cc",
        "alter_table.cc",
        "names.cc",
        "schema_editor.cc",
        "tree_builder.cc",
        "tree_builder.h",
    ],
    hdrs = [
        "schema_editor.h",
    ],
    visibility = ["//catalog_svc:__subpackages__"],
    deps = [
        "//base:value",
        "//base/spill",
        "//catalog_svc/write",
    ],
)
