load("//tools/bazel:cc.bzl", "cc_library", "cc_test")

package(default_visibility = ["//:__subpackages__"])

cc_library(
    name = "error",
    srcs = [
        "error.cc",
        "error_detail.cc",
    ],
    hdrs = [
        "error.h",
        "error_detail.h",
    ],
    deps = [
        "@system//:absl",
        "@system//:fmt",
    ],
)

cc_library(
    name = "bytes",
    hdrs = ["bytes.h"],
    deps = [":string_room"],
)

cc_library(
    name = "string_room",
    srcs = ["string_room.cc"],
    hdrs = ["string_room.h"],
    copts = ["-std=c++23"],
    precompiled = False,
)

cc_test(
    name = "bytes_test",
    srcs = ["bytes_test.cc"],
    deps = [
        ":bytes",
        "@system//:gtest_main",
    ],
)

cc_library(
    name = "bell",
    hdrs = ["bell.h"],
)

cc_library(
    name = "mutex",
    hdrs = ["mutex.h"],
    deps = ["@system//:absl"],
)

cc_library(
    name = "limits",
    hdrs = ["limits.h"],
)

cc_library(
    name = "value",
    srcs = [
        "arena.cc",
        "row_encoding.cc",
        "value.cc",
    ],
    hdrs = [
        "arena.h",
        "row_encoding.h",
        "value.h",
    ],
    deps = [":bytes"],
)

cc_library(
    name = "env",
    srcs = [
        "env.cc",
        "memory_env.cc",
        "posix_env.cc",
        "posix_file.cc",
        "posix_file.h",
        "posix_handles.cc",
        "posix_handles.h",
    ],
    hdrs = [
        "env.h",
        "memory_env.h",
    ],
    deps = [
        ":error",
        ":mutex",
    ],
)

cc_test(
    name = "posix_env_test",
    srcs = ["posix_env_test.cc"],
    deps = [
        ":env",
        ":testing",
    ],
)

cc_library(
    name = "testing",
    testonly = True,
    hdrs = ["testing.h"],
    deps = [
        ":error",
        "@system//:gtest_main",
    ],
)

cc_library(
    name = "key",
    srcs = ["key.cc"],
    hdrs = ["key.h"],
    deps = [
        ":bytes",
        ":value",
        "//base/text",
    ],
)

cc_library(
    name = "storage_type",
    srcs = ["storage_type.cc"],
    hdrs = ["storage_type.h"],
    deps = [
        ":value",
        "//base/text",
    ],
)

cc_library(
    name = "data_type",
    hdrs = ["data_type.h"],
    deps = [
        ":storage_type",
        ":value",
    ],
)

cc_library(
    name = "key_coverage",
    hdrs = ["key_coverage.h"],
    deps = [
        ":key",
        ":storage_type",
    ],
)

cc_library(
    name = "arithmetic",
    hdrs = ["arithmetic.h"],
    deps = [":value"],
)

cc_library(
    name = "comparator",
    hdrs = ["comparator.h"],
    deps = [":value"],
)

cc_test(
    name = "key_test",
    srcs = ["key_test.cc"],
    env = {"RC_PARAMS": "seed=1 max_success=2000"},
    deps = [
        ":storage_type",
        ":testing",
        "//base/sim:encoding_model",
        "//base/sim:property",
    ],
)

cc_library(
    name = "program",
    srcs = ["program.cc"],
    hdrs = ["program.h"],
    deps = [":env"],
)

cc_library(
    name = "thread_scratch",
    srcs = ["thread_scratch.cc"],
    hdrs = ["thread_scratch.h"],
)

cc_library(
    name = "fork",
    srcs = ["fork.cc"],
    hdrs = ["fork.h"],
    deps = [":mutex"],
    alwayslink = True,  # Forks are counted even if only the header's functions are used.
)

cc_library(
    name = "hash_table",
    hdrs = ["hash_table.h"],
    deps = ["@system//:absl"],
)

cc_library(
    name = "commit_count",
    hdrs = ["commit_count.h"],
)

cc_library(
    name = "call_stack",
    srcs = ["call_stack.cc"],
    hdrs = ["call_stack.h"],
    deps = [
        ":error",
        ":limits",
    ],
)

cc_test(
    name = "guest_test",
    srcs = [
        "fork_test.cc",
        "thread_scratch_test.cc",
    ],
    deps = [
        ":fork",
        ":thread_scratch",
        "@system//:gtest_main",
    ],
)

cc_library(
    name = "file_marks",
    hdrs = ["file_marks.h"],
)
