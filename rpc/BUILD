load("//tools/bazel:cc.bzl", "cc_library", "cc_test")

# Modules see the interface alone. Transports are for those who wire modules together.
package(default_visibility = [
    "//bench:__subpackages__",
    "//fuzz:__subpackages__",
    "//tests:__subpackages__",
    "//wiring:__subpackages__",
])

cc_library(
    name = "interface",
    hdrs = ["interface.h"],
    visibility = ["//:__subpackages__"],
    deps = [
        "@system//:absl",
        "@system//:protobuf",
    ],
)

cc_library(
    name = "descriptors",
    hdrs = ["descriptors.h"],
    visibility = ["//:__subpackages__"],
    deps = ["@system//:protobuf"],
)

cc_library(
    name = "library_logs",
    srcs = ["library_logs.cc"],
    hdrs = ["library_logs.h"],
    visibility = ["//:__subpackages__"],
    deps = [
        "@system//:grpc",
        "@system//:protobuf",
    ],
)

cc_library(
    name = "address",
    srcs = ["address.cc"],
    hdrs = ["address.h"],
    deps = ["//base:error"],
)

cc_library(
    name = "encoding",
    srcs = ["encoding.cc"],
    hdrs = ["encoding.h"],
    deps = [
        ":interface",
        "//base:error",
        "//base:limits",
        "@system//:protobuf",
    ],
)

cc_library(
    name = "dispatcher",
    srcs = ["dispatcher.cc"],
    hdrs = ["dispatcher.h"],
    deps = [
        ":encoding",
        ":interface",
        "//base:env",
        "//base:mutex",
        "//proto:common",
    ],
)

cc_library(
    name = "wire_channel",
    srcs = ["wire_channel.cc"],
    hdrs = ["wire_channel.h"],
    deps = [
        ":dispatcher",
        ":encoding",
        ":interface",
        "//base:env",
        "//base:mutex",
    ],
)

cc_library(
    name = "socket",
    srcs = ["socket.cc"],
    hdrs = ["socket.h"],
    deps = [
        ":address",
        "//base:error",
    ],
)

cc_library(
    name = "access",
    srcs = ["access.cc"],
    hdrs = ["access.h"],
    deps = [
        ":address",
        "//base:error",
        "//base:limits",
        "@system//:grpc",  # For OpenSSL.
    ],
)

cc_library(
    name = "health",
    srcs = ["health.cc"],
    hdrs = ["health.h"],
    deps = [
        ":interface",
        "//base:env",
    ],
)

cc_library(
    name = "poller_pool",
    srcs = ["poller_pool.cc"],
    hdrs = ["poller_pool.h"],
    deps = [
        "//base:error",
        "//base:mutex",
    ],
)

cc_library(
    name = "lane",
    srcs = ["lane.cc"],
    hdrs = ["lane.h"],
    visibility = ["//visibility:private"],
    deps = [
        ":encoding",
        "//base:bytes",
    ],
)

cc_library(
    name = "grpc_common",
    hdrs = ["grpc_common.h"],
    visibility = ["//visibility:private"],
    deps = [
        ":encoding",
        ":lane",
        "//base:env",
        "@system//:grpc",
    ],
)

cc_library(
    name = "grpc_channel",
    srcs = [
        "grpc_channel.cc",
        "grpc_exchange.h",
        "grpc_room.cc",
        "grpc_room.h",
    ],
    hdrs = ["grpc_channel.h"],
    deps = [
        ":access",
        ":address",
        ":grpc_common",
        ":health",
        ":interface",
        ":socket",
        "//base:env",
        "//base:mutex",
    ],
)

cc_library(
    name = "grpc_server",
    srcs = [
        "grpc_binding.cc",
        "grpc_binding.h",
        "grpc_queued_call.h",
        "grpc_served_lane.h",
        "grpc_server.cc",
    ],
    hdrs = ["grpc_server.h"],
    linkopts = ["-l:libgrpc++_reflection.a"],
    deps = [
        ":access",
        ":dispatcher",
        ":grpc_common",
        ":health",
        ":interface",
        ":poller_pool",
        ":socket",
        "//base:mutex",
    ],
)

cc_library(
    name = "loopback",
    testonly = True,
    srcs = ["loopback.cc"],
    hdrs = ["loopback.h"],
    deps = [
        ":grpc_channel",
        ":grpc_server",
        ":wire_channel",
    ],
)

cc_test(
    name = "transport_test",
    srcs = [
        "grpc_test.cc",
        "test_service.h",
        "transport_test.cc",
    ],
    deps = [
        ":loopback",
        "//base:testing",
        "//proto:common",
    ],
)
