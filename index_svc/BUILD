load("//tools/bazel:cc.bzl", "cc_binary", "cc_library", "cc_test")

cc_library(
    name = "service",
    srcs = [
        "batches.cc",
        "batches.h",
        "forest.cc",
        "forest.h",
        "service.cc",
        "transaction_table.cc",
        "transaction_table.h",
        "transactions.cc",
        "transactions.h",
    ],
    hdrs = ["service.h"],
    visibility = [
        "//bench:__subpackages__",
        "//fuzz:__subpackages__",
        "//index_svc:__subpackages__",
        "//tests:__subpackages__",
        "//wiring:__subpackages__",
    ],
    deps = [
        "//base:env",
        "//base:hash_table",
        "//base:limits",
        "//base:mutex",
        "//buffer_svc/pool",
        "//index_svc/tree",
        "//proto:buffer",
        "//proto:index",
    ],
)

cc_binary(
    name = "server",
    visibility = ["//visibility:public"],
    deps = ["//wiring:index_main"],
)

cc_test(
    name = "index_test",
    srcs = ["index_test.cc"],
    env = {"RC_PARAMS": "seed=1 max_success=300"},
    deps = [
        "//base:testing",
        "//base/sim:property",
        "//index_svc/testing:tree_model",
    ],
)

cc_test(
    name = "checker_test",
    srcs = ["checker_test.cc"],
    deps = [
        "//base:testing",
        "//index_svc/testing:test_index",
        "//index_svc/tree",
    ],
)
