load("//tools/bazel:cc.bzl", "cc_library")

cc_library(
    name = "write",
    srcs = [
        "caller_actions.cc",
        "change_list.cc",
        "reference_search.cc",
        "references.cc",
        "row_patch.cc",
        "sequence.cc",
        "writer.cc",
        "writer_conflicts.cc",
    ],
    hdrs = [
        "caller_actions.h",
        "change_list.h",
        "reference_search.h",
        "references.h",
        "row_patch.h",
        "sequence.h",
        "writer.h",
    ],
    visibility = ["//catalog_svc:__subpackages__"],
    deps = [
        "//base:arithmetic",
        "//base:hash_table",
        "//catalog_svc/schema",
    ],
)
