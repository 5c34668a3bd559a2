load("//tools/bazel:cc.bzl", "cc_library", "cc_test")

package(default_visibility = [
    "//clients/sqlite:__pkg__",
    "//frontend/api:__pkg__",
])

exports_files(["exports.map"])

cc_library(
    name = "engine",
    srcs = [
        "callback_function.cc",
        "connection.cc",
        "failure.cc",
        "functions.cc",
        "shared_endpoint.cc",
        "statement.cc",
    ],
    hdrs = [
        "callback_function.h",
        "handles.h",
        "shared_endpoint.h",
    ],
    deps = [
        "//base:commit_count",
        "//base:fork",
        "//base:mutex",
        "//base:value",
        "//base/text",
        "//frontend/api:public_headers",
        "//frontend/host",
        "//frontend/parser",
        "//proto:sql",
        "//rpc:descriptors",
        "//wiring:connect_without_grpc",
    ],
    alwayslink = True,
)

cc_library(
    name = "grpc_loader",
    srcs = [
        "grpc_loader.cc",
        "grpc_plugin.h",
    ],
    deps = [
        ":engine",
        "//wiring:server_channel_header",
    ],
    alwayslink = True,
)

cc_library(
    name = "grpc_plugin",
    srcs = [
        "grpc_plugin.cc",
        "grpc_plugin.h",
    ],
    deps = [
        "//frontend/api:public_headers",
        "//wiring:server_channel",
    ],
    alwayslink = True,
)

cc_test(
    name = "api_test",
    srcs = ["api_test.cc"],
    deps = [
        "//frontend/api",
        "@system//:gtest_main",
    ],
)
