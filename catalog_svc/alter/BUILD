load("//tools/bazel:cc.bzl", "cc_library", "cc_test")

cc_library(
    name = "alter",
    srcs = [
        "alter_table.cc",
        "schema_editor.cc",
        "sorter.cc",
        "tree_builder.cc",
        "tree_builder.h",
    ],
    hdrs = [
        "schema_editor.h",
        "sorter.h",
    ],
    visibility = ["//catalog_svc:__subpackages__"],
    deps = [
        "//base:value",
        "//catalog_svc/write",
    ],
)

cc_test(
    name = "sorter_test",
    srcs = ["sorter_test.cc"],
    deps = [
        ":alter",
        "//base:testing",
        "//base/sim",
    ],
)
