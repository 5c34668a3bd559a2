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
        "//frontend/host",
        "//rpc:interface",
    ],
)

cc_library(
    name = "executor",
    srcs = [
        "accumulator.cc",
        "accumulator.h",
        "aggregate.cc",
        "build.cc",
        "evaluator.cc",
        "frame.cc",
        "function_join.cc",
        "hash.cc",
        "hash_join.cc",
        "join.cc",
        "join.h",
        "join_table.cc",
        "join_table.h",
        "key_set.cc",
        "lookup_join.cc",
        "moments.h",
        "packing.cc",
        "ranges.cc",
        "recursion.cc",
        "sort.cc",
        "sources.cc",
        "streaming.cc",
        "subquery.cc",
        "table_reader.cc",
    ] + glob(["window/*"]),
    hdrs = [
        "build.h",
        "evaluator.h",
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
        "//frontend/plan",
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
