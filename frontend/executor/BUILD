load("//tools/bazel:cc.bzl", "cc_library", "cc_test")

package(default_visibility = ["//frontend:__subpackages__"])

cc_library(
    name = "context",
    hdrs = [
        "batch.h",
        "context.h",
        "memory.h",
    ],
    deps = [
        "//base:env",
        "//base:error",
        "//base:limits",
        "//base:value",
        "//base/spill",
        "//rpc:interface",
    ],
)

cc_library(
    name = "executor",
    srcs = [
        "accumulator.cc",
        "accumulator.h",
        "aggregate.cc",
        "evaluator.cc",
        "explain.cc",
        "frame.cc",
        "hash.cc",
        "join.cc",
        "join_table.cc",
        "join_table.h",
        "key_set.cc",
        "packing.cc",
        "ranges.cc",
        "recursion.cc",
        "sort.cc",
        "sources.cc",
        "streaming.cc",
        "subquery.cc",
        "table_reader.cc",
    ],
    hdrs = [
        "evaluator.h",
        "explain.h",
        "frame.h",
        "hash.h",
        "key_set.h",
        "operators.h",
        "packing.h",
        "ranges.h",
        "subquery.h",
        "table_reader.h",
    ],
    deps = [
        ":context",
        "//base:arithmetic",
        "//base:bytes",
        "//base:call_stack",
        "//base:comparator",
        "//base:key",
        "//base:thread_scratch",
        "//base/spill",
        "//base/text",
        "//frontend/binder",
        "//frontend/functions",
        "//frontend/parser",
        "//frontend/schema",
        "//proto:catalog",
        "@system//:xxhash",
    ],
)

cc_test(
    name = "key_set_test",
    srcs = ["key_set_test.cc"],
    deps = [
        ":executor",
        "//base:testing",
        "//base/sim",
    ],
)
