# The library's public headers and labels. Its code is in clients/api.

load("//tools/bazel:cc.bzl", "cc_library")
load("//tools/bazel:shared_library.bzl", "shared_library")

filegroup(
    name = "headers",
    srcs = [
        "minisql.h",
        "minisql.hpp",
    ],
    visibility = ["//tests/package:__pkg__"],
)

cc_library(
    name = "public_headers",
    hdrs = [":headers"],
    includes = ["."],
    visibility = [
        "//clients/api:__pkg__",
        "//clients/sqlite:__pkg__",
        "//tests/guest:__pkg__",
    ],
)

# The C and C++ APIs with the engine, linked statically. Include <minisql.h> or <minisql.hpp>.
cc_library(
    name = "api",
    hdrs = [":headers"],
    visibility = ["//visibility:public"],
    deps = [
        "//clients/api:engine",
        "//wiring:server_channel",
    ],
)

# libminisql.so
shared_library(
    name = "minisql",
    data = [":minisql-grpc"],
    library = "//clients/api:grpc_loader",
    soname = "libminisql.so.0",
    visibility = ["//visibility:public"],
    exports = "//clients/api:exports.map",
)

# libminisql-grpc.so, which libminisql.so loads to reach a server.
shared_library(
    name = "minisql-grpc",
    library = "//clients/api:grpc_plugin",
    soname = "libminisql-grpc.so",
    visibility = ["//visibility:public"],
    exports = "//clients/api:exports.map",
)
