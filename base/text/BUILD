load("//tools/bazel:cc.bzl", "cc_library", "cc_test")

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

cc_test(
    name = "text_test",
    srcs = ["text_test.cc"],
    deps = [
        ":text",
        "//base:testing",
    ],
)
