load("//tools/bazel:cc.bzl", "cc_library")

cc_library(
    name = "store",
    srcs = [
        "commit_history.cc",
        "group_sync.cc",
        "log.cc",
        "page_store.cc",
        "store_file.cc",
        "version_map.cc",
    ],
    hdrs = [
        "commit_history.h",
        "group_sync.h",
        "log.h",
        "page_store.h",
        "store_file.h",
        "version_map.h",
    ],
    visibility = ["//buffer_svc:__pkg__"],
    deps = [
        "//base:bytes",
        "//base:env",
        "//buffer_svc:page",
    ],
)
