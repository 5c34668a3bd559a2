load("//tools/bazel:cc.bzl", "cc_library", "cc_test")

_PROTO_NAMES = [
    "buffer",
    "catalog",
    "common",
    "index",
    "sql",
]

# A host's own proto/common.proto and so on, as one source file.
genrule(
    name = "host_protos",
    testonly = True,
    outs = ["host_protos.cc"],
    cmd = """
        out=$$PWD/$@; work=$$(mktemp -d); cd $$work; mkdir proto
        for name in {}; do
          echo "syntax = 'proto3'; package host_$$name; message Note {{}}" >proto/$$name.proto
          protoc --cpp_out=. proto/$$name.proto
          cat proto/$$name.pb.h
          sed -e '/^#include "proto/d' -e "s/\\<schemas\\>\\|\\<file_default_instances\\>/&_$$name/g" proto/$$name.pb.cc
        done >$$out
        rm -r $$work
    """.format(" ".join(_PROTO_NAMES)),
)

cc_library(
    name = "host",
    testonly = True,
    srcs = [
        "host.cc",
        ":host_protos",
    ],
    hdrs = [
        "host.h",
        "host_protobuf.h",
    ],
    copts = ["-O0"],
    data = ["//frontend:shell"],
    precompiled = False,
    deps = ["@system//:gtest_main"],
    alwayslink = True,
)

cc_test(
    name = "guest_test",
    srcs = [
        "exit_test.cc",
        "failing_new.cc",
        "failing_new.h",
        "fork_test.cc",
        "libraries_test.cc",
        "queries.h",
        "read_only_test.cc",
        "shortage_test.cc",
        "stack_test.cc",
    ],
    deps = [
        ":host",
        "//base:limits",
        "//frontend/api",
        "@system//:fmt",
        "@system//:grpc",
        "@system//:protobuf",
    ],
)

cc_test(
    name = "shared_library_test",
    srcs = ["shared_library_test.cc"],
    data = ["//frontend/api:minisql"],
    linkopts = ["-lprotobuf"],
    deps = [
        ":host",
        "//frontend/api:public_headers",
    ],
)
