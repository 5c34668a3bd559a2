load("//tools/bazel:cc.bzl", "cc_library")

cc_library(
    name = "stack",
    srcs = ["stack.cc"],
    hdrs = ["stack.h"],
    visibility = ["//visibility:public"],
    deps = [
        ":other_stores",
        "//base:env",
        "//base:limits",
        "//buffer_svc:service",
        "//catalog_svc:service",
        "//frontend/session:service",
        "//index_svc:service",
        "//rpc:interface",
    ],
)

cc_library(
    name = "other_stores",
    srcs = ["other_stores.cc"],
    hdrs = ["other_stores.h"],
    visibility = ["//tests:__subpackages__"],
    deps = [
        ":store_uri",
        "//base:env",
        "//base:limits",
        "//buffer_svc:service",
        "//catalog_svc:service",
        "//frontend/transaction:other_stores",
        "//index_svc:service",
    ],
)

cc_library(
    name = "store_uri",
    srcs = ["store_uri.cc"],
    hdrs = ["store_uri.h"],
    visibility = ["//clients:__subpackages__"],
    deps = ["//base:error"],
)

cc_library(
    name = "ticker",
    hdrs = ["ticker.h"],
    deps = ["//base:mutex"],
)

cc_library(
    name = "remote_sql",
    srcs = [
        "remote_connection.cc",
        "remote_connection.h",
        "remote_sql.cc",
    ],
    hdrs = ["remote_sql.h"],
    visibility = ["//tests:__subpackages__"],
    deps = [
        "//base:env",
        "//base:mutex",
        "//base/text",
        "//proto:sql",
        "//rpc:encoding",
    ],
)

cc_library(
    name = "server_notice",
    srcs = ["server_notice.cc"],
    hdrs = ["server_notice.h"],
    deps = [
        "//base:env",
        "//base:file_marks",
        "//rpc:address",
        "//rpc:socket",
    ],
)

cc_library(
    name = "server_channel_header",
    hdrs = ["server_channel.h"],
    visibility = ["//clients/api:__pkg__"],
    deps = [
        "//rpc:address",
        "//rpc:interface",
    ],
)

cc_library(
    name = "server_channel",
    srcs = ["server_channel.cc"],
    visibility = [
        "//clients/api:__pkg__",
        "//frontend/api:__pkg__",
    ],
    deps = [
        ":server_channel_header",
        "//rpc:grpc_channel",
    ],
    alwayslink = True,
)

# Whoever links it also links a definition of OpenServerChannel().
cc_library(
    name = "connect_without_grpc",
    srcs = [
        "connect.cc",
        "grpc_owner.cc",
        "grpc_owner.h",
    ],
    hdrs = ["connect.h"],
    visibility = ["//clients/api:__pkg__"],
    deps = [
        ":remote_sql",
        ":server_channel_header",
        ":server_notice",
        ":stack",
        ":ticker",
        "//base:env",
        "//base:fork",
        "//base:limits",
        "//rpc:address",
    ],
)

cc_library(
    name = "connect",
    visibility = ["//:__subpackages__"],
    deps = [
        ":connect_without_grpc",
        ":server_channel",
    ],
)

cc_library(
    name = "server_flags",
    srcs = ["server_flags.cc"],
    hdrs = ["server_flags.h"],
    copts = ["-O1"],  # It runs once, and CLI11 is slow to optimize.
    deps = [
        "//base:program",
        "//rpc:access",
        "//rpc:address",
        "@system//:cli11",
    ],
)

cc_library(
    name = "server",
    srcs = ["server.cc"],
    hdrs = ["server.h"],
    deps = [
        ":other_stores",
        ":server_flags",
        ":server_notice",
        ":ticker",
        "//buffer_svc:service",
        "//catalog_svc:service",
        "//frontend/session:service",
        "//index_svc:service",
        "//rpc:grpc_channel",
        "//rpc:grpc_server",
        "//rpc:library_logs",
    ],
)

cc_library(
    name = "serve",
    srcs = ["serve.cc"],
    hdrs = ["serve.h"],
    visibility = ["//:__subpackages__"],
    deps = [
        ":server",
        ":server_notice",
        "//base:env",
    ],
)

# Each module's `server` label makes a program of one of these.
[
    cc_library(
        name = name + "_main",
        srcs = [name + "_main.cc"],
        visibility = ["//{}:__pkg__".format(folder)],
        deps = [":server"],
        alwayslink = True,
    )
    for name, folder in [
        ("buffer", "buffer_svc"),
        ("index", "index_svc"),
        ("catalog", "catalog_svc"),
        ("frontend", "frontend"),
    ]
]
