load("//tools/bazel:cc.bzl", "cc_library")
load("//tools/bazel:shared_library.bzl", "shared_library")

genrule(
    name = "refusals",
    outs = ["refusals.cc"],
    cmd = "$(location refusals.sh) >$@",
    tools = ["refusals.sh"],
)

# SQLite's C interface with the engine. Whoever links it also links a way to a server.
cc_library(
    name = "door",
    srcs = glob([
        "*.cc",
        "*.h",
    ]) + [":refusals"],
    deps = [
        "//base:env",
        "//base:fork",
        "//base/spill",
        "//base/text",
        "//clients/api:engine",
        "//frontend/api:public_headers",
        "//frontend/functions",
        "//frontend/host",
        "//frontend/parser",
        "//wiring:store_uri",
    ],
    alwayslink = True,
)

cc_library(
    name = "with_loader",
    visibility = ["//tests:__subpackages__"],
    deps = [
        ":door",
        "//clients/api:grpc_loader",
    ],
)

shared_library(
    name = "sqlite3",
    library = ":with_loader",
    soname = "libsqlite3.so.0",
    exports = "exports.map",
)

# A folder for LD_LIBRARY_PATH, laid out as an installation is.
genrule(
    name = "lib",
    srcs = [
        ":sqlite3",
        "//frontend/api:minisql-grpc",
    ],
    outs = [
        "lib/minisql/libsqlite3.so.0",
        "lib/libminisql-grpc.so",
    ],
    cmd = "cp $(location :sqlite3) $(location lib/minisql/libsqlite3.so.0) && " +
          "cp $(location //frontend/api:minisql-grpc) $(location lib/libminisql-grpc.so)",
    visibility = ["//visibility:public"],
)
