load("//tools/bazel:cc.bzl", "cc_binary")

cc_binary(
    name = "bench",
    srcs = glob([
        "*.cc",
        "*.h",
    ]),
    data = ["//frontend:shell"],
    deps = [
        "//base:bytes",
        "//buffer_svc:service",
        "//frontend/api",
        "//index_svc:service",
        "@system//:cli11",
        "@system//:grpc",
        "@system//:lmdb",
        "@system//:sqlite3",
    ],
)
