load("//tools/bazel:cc.bzl", "cc_library")

cc_library(
    name = "layout",
    srcs = [
        "entry_reader.cc",
        "key_range.cc",
        "message_text.cc",
        "table_layout.cc",
        "table_rows.cc",
    ],
    hdrs = [
        "entry_reader.h",
        "key_range.h",
        "message_text.h",
        "table_layout.h",
    ],
    visibility = ["//catalog_svc:__subpackages__"],
    deps = [
        "//base:key",
        "//base:storage_type",
        "//base/text",
        "//catalog_svc/trees",
        "//proto:catalog",
    ],
)
