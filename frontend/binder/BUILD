load("//tools/bazel:cc.bzl", "cc_library")

cc_library(
    name = "binder",
    srcs = glob(["*.cc"]),
    hdrs = glob(["*.h"]),
    visibility = ["//frontend:__subpackages__"],
    deps = [
        "//base:call_stack",
        "//base:data_type",
        "//base:error",
        "//base:limits",
        "//base:value",
        "//base/text",
        "//frontend/functions",
        "//frontend/host",
        "//frontend/parser",
        "//frontend/schema",
    ],
)
