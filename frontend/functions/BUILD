load("//tools/bazel:cc.bzl", "cc_library")

cc_library(
    name = "functions",
    srcs = [
        "conversion.cc",
        "families.h",
        "function.cc",
        "math.cc",
        "moment.cc",
        "moment.h",
        "operators.cc",
        "pattern.cc",
        "printf.cc",
        "text.cc",
        "time.cc",
    ],
    hdrs = [
        "conversion.h",
        "function.h",
        "operators.h",
        "pattern.h",
    ],
    visibility = [
        "//frontend:__subpackages__",
        "//fuzz:__subpackages__",
        "//tests:__subpackages__",
    ],
    deps = [
        "//base:env",
        "//base:error",
        "//base:limits",
        "//base:value",
        "//base/text",
        "//frontend/parser",
    ],
)
