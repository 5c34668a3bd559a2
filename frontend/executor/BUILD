load("//tools/bazel:cc.bzl", "cc_library")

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
        "//rpc:interface",
    ],
)

cc_library(
    name = "spool",
    srcs = [
        "hash.cc",
        "spool.cc",
    ],
    hdrs = [
        "hash.h",
        "spool.h",
    ],
    deps = [
        ":context",
        "//base:bytes",
        "@system//:xxhash",
    ],
)
