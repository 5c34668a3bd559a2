load("//tools/bazel:cc.bzl", "cc_library")

cc_library(
    name = "layout",
    srcs = [
        "cell.cc",
        "entry_reader.cc",
        "key_range.cc",
        "message_text.cc",
        "table_layout.cc",
        "table_rows.cc",
    ],
    hdrs = [
        "cell.h",
        "entry_reader.h",
        "key_range.h",
        "message_text.h",
        "table_layout.h",
    ],
    visibility = ["//catalog_svc:__subpackages__"],
    deps = [
        "//base:key",
        "//base:key_coverage",
        "//base:storage_type",
        "//base/text",
        "//catalog_svc/trees",
        "//proto:catalog",
    ],
)
