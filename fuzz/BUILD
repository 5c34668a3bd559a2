load("//tools/bazel:cc.bzl", "cc_library")
load(":fuzzer.bzl", "fuzzer")

cc_library(
    name = "replay",
    testonly = True,
    srcs = ["replay.cc"],
)

fuzzer(
    name = "tree",
    srcs = ["tree_fuzzer.cc"],
    deps = ["//index_svc/testing:tree_model"],
)

fuzzer(
    name = "pool",
    srcs = ["pool_fuzzer.cc"],
    deps = ["//buffer_svc/testing:pool_model"],
)

fuzzer(
    name = "csv",
    srcs = ["csv_fuzzer.cc"],
    deps = [
        "//clients/files:csv",
        "//clients/files:text",
    ],
)

fuzzer(
    name = "json",
    srcs = ["json_fuzzer.cc"],
    random_runs = 10000,
    deps = [
        "//base/sim:choices",
        "//frontend/functions",
        "//frontend/json",
        "@system//:sqlite3",
    ],
)

fuzzer(
    name = "sql",
    srcs = ["sql_fuzzer.cc"],
    deps = [
        "//frontend/parser",
        "//tests/sql:client",
        "//wiring:stack",
    ],
)

fuzzer(
    name = "query",
    srcs = ["query_fuzzer.cc"] + glob(["query/*"]),
    random_runs = 400,
    deps = [
        "//base/sim:choices",
        "//tests/sql:client",
        "//wiring:stack",
        "@system//:sqlite3",
    ],
)

fuzzer(
    name = "damage",
    srcs = ["damage_fuzzer.cc"],
    deps = [
        "//base:bytes",
        "//base/sim",
        "//base/sim:choices",
        "//buffer_svc:page",
        "//tests/sql:client",
        "//wiring:stack",
    ],
)

fuzzer(
    name = "encoding",
    srcs = ["encoding_fuzzer.cc"],
    deps = ["//base/sim:encoding_model"],
)

fuzzer(
    name = "table",
    srcs = ["table_fuzzer.cc"],
    deps = ["//tests/catalog:table_model"],
)

fuzzer(
    name = "requests",
    srcs = ["requests_fuzzer.cc"] + glob(["requests/*"]),
    deps = [
        "//base/sim:state_machine",
        "//frontend/session:service",
        "//tests/catalog:test_catalog",
    ],
)
