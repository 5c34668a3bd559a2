load("//tools/bazel:cc.bzl", "cc_library")

cc_library(
    name = "json",
    srcs = glob(["*.cc"]),
    hdrs = glob(["*.h"]),
    visibility = [
        "//frontend:__subpackages__",
        "//fuzz:__pkg__",
    ],
    deps = [
        "//base:call_stack",
        "//base:error",
        "//base:value",
        "//base/text",
    ],
)
