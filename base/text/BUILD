load("//tools/bazel:cc.bzl", "cc_library")

cc_library(
    name = "text",
    srcs = [
        "name.cc",
        "number.cc",
        "utf8.cc",
    ],
    hdrs = [
        "name.h",
        "number.h",
        "utf8.h",
    ],
    visibility = ["//:__subpackages__"],
    deps = [
        "//base:bytes",
        "//base:value",
    ],
)
