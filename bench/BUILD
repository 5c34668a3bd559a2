load("//tools/bazel:cc.bzl", "WHOLE_PROGRAM", "cc_binary")

cc_binary(
    name = "bench",
    srcs = glob([
        "*.cc",
        "*.h",
    ]),
    data = [
        "python_suite.py",
        "//clients/sqlite:lib",
        "//frontend:shell",
    ],
    linkopts = WHOLE_PROGRAM,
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
