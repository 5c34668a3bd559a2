load("//tools/bazel:cc.bzl", "cc_library")

cc_library(
    name = "store",
    srcs = glob(["*.cc"]),
    hdrs = glob(["*.h"]),
    visibility = ["//buffer_svc:__pkg__"],
    deps = [
        "//base:bell",
        "//base:bytes",
        "//base:commit_count",
        "//base:env",
        "//base:file_marks",
        "//base:hash_table",
        "//base:mutex",
        "//buffer_svc:page",
        "//buffer_svc:peers",
        "//buffer_svc:store_options",
    ],
)
