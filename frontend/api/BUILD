load("//tools/bazel:cc.bzl", "cc_library", "cc_test")
load("//tools/bazel:shared_library.bzl", "shared_library")

filegroup(
    name = "headers",
    srcs = [
        "minisql.h",
        "minisql.hpp",
    ],
    visibility = ["//tests/package:__pkg__"],
)

# The C and C++ APIs with the engine, linked statically. Include <minisql.h> or <minisql.hpp>.
cc_library(
    name = "api",
    srcs = [
        "connection.cc",
        "handles.h",
        "shared_endpoint.cc",
        "shared_endpoint.h",
        "statement.cc",
    ],
    hdrs = [":headers"],
    includes = ["."],
    visibility = ["//visibility:public"],
    deps = [
        "//base:value",
        "//base/text",
        "//frontend/parser",
        "//proto:sql",
        "//wiring:connect",
    ],
    alwayslink = True,
)

# libminisql.so
shared_library(
    name = "minisql",
    library = ":api",
    soname = "libminisql.so.0",
    visibility = ["//visibility:public"],
    exports = "exports.map",
)

cc_test(
    name = "api_test",
    srcs = ["api_test.cc"],
    deps = [
        ":api",
        "@system//:gtest_main",
    ],
)
