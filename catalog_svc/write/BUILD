load("//tools/bazel:cc.bzl", "cc_library")

cc_library(
    name = "write",
    srcs = [
        "change_list.cc",
        "references.cc",
        "row_patch.cc",
        "sequence.cc",
        "writer.cc",
    ],
    hdrs = [
        "change_list.h",
        "references.h",
        "row_patch.h",
        "sequence.h",
        "writer.h",
    ],
    visibility = ["//catalog_svc:__subpackages__"],
    deps = [
        "//base:hash_table",
        "//catalog_svc/schema",
    ],
)
