load("//tools/bazel:cc.bzl", "cc_library", "cc_test")

cc_library(
    name = "spill",
    srcs = [
        "pieces.cc",
        "radix_sort.cc",
        "scratch.cc",
        "sorted_run.cc",
        "sorter.cc",
        "spool.cc",
    ],
    hdrs = [
        "budget.h",
        "pieces.h",
        "radix_sort.h",
        "record.h",
        "scratch.h",
        "sorted_run.h",
        "sorter.h",
        "spool.h",
    ],
    visibility = ["//:__subpackages__"],
    deps = [
        "//base:bytes",
        "//base:env",
        "//base:error",
        "//base:limits",
        "//base:value",
        "@system//:xxhash",
    ],
)

cc_test(
    name = "spill_test",
    srcs = ["spill_test.cc"],
    deps = [
        ":spill",
        "//base:testing",
        "//base/sim",
    ],
)
