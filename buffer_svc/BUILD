load("//tools/bazel:cc.bzl", "cc_binary", "cc_library", "cc_test")

cc_library(
    name = "page",
    srcs = [
        "checksum.cc",
        "page.cc",
    ],
    hdrs = [
        "checksum.h",
        "page.h",
    ],
    visibility = [
        "//buffer_svc:__subpackages__",
        "//fuzz:__subpackages__",
        "//index_svc:__subpackages__",
        "//tests:__subpackages__",
    ],
    deps = [
        "//base:bytes",
        "@system//:xxhash",
    ],
)

cc_library(
    name = "peers",
    hdrs = ["peers.h"],
    visibility = ["//buffer_svc:__subpackages__"],
    deps = [
        ":page",
        "//base:error",
    ],
)

cc_library(
    name = "store_options",
    hdrs = ["store_options.h"],
    visibility = ["//buffer_svc:__subpackages__"],
    deps = ["//base:env"],
)

cc_library(
    name = "service",
    srcs = ["service.cc"],
    hdrs = ["service.h"],
    visibility = [
        "//bench:__subpackages__",
        "//buffer_svc:__subpackages__",
        "//fuzz:__subpackages__",
        "//index_svc/testing:__pkg__",
        "//tests:__subpackages__",
        "//wiring:__subpackages__",
    ],
    deps = [
        ":store_options",
        "//base:env",
        "//base:mutex",
        "//buffer_svc/store",
        "//proto:buffer",
    ],
)

cc_binary(
    name = "server",
    visibility = ["//visibility:public"],
    deps = ["//wiring:buffer_main"],
)

cc_test(
    name = "pool_test",
    srcs = ["pool_test.cc"],
    env = {"RC_PARAMS": "seed=1 max_success=400"},
    deps = [
        "//base:testing",
        "//base/sim:property",
        "//buffer_svc/testing:pool_model",
    ],
)

cc_test(
    name = "store_test",
    srcs = ["store_test.cc"],
    deps = [
        ":service",
        "//base:testing",
        "//base/sim",
        "//buffer_svc/store",
    ],
)

cc_test(
    name = "sharing_test",
    srcs = ["sharing_test.cc"],
    data = ["//tests/format:fixtures"],
    deps = [
        ":service",
        "//base:testing",
        "//base/sim",
        "//buffer_svc/pool",
    ],
)

cc_test(
    name = "concurrency_test",
    srcs = ["concurrency_test.cc"],
    tags = ["tsan"],
    deps = [
        ":service",
        "//base:testing",
        "//buffer_svc/pool",
    ],
)
