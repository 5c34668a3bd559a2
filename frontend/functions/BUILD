load("//tools/bazel:cc.bzl", "cc_library", "cc_test")

cc_library(
    name = "functions",
    srcs = [
        "conversion.cc",
        "families.h",
        "function.cc",
        "json.cc",
        "json_rows.cc",
        "math.cc",
        "moment.cc",
        "moment.h",
        "operators.cc",
        "pattern.cc",
        "printf.cc",
        "table_function.cc",
        "text.cc",
        "time.cc",
    ],
    hdrs = [
        "conversion.h",
        "function.h",
        "json.h",
        "operators.h",
        "pattern.h",
        "table_function.h",
    ],
    visibility = [
        "//clients/shell:__pkg__",
        "//frontend:__subpackages__",
        "//fuzz:__subpackages__",
        "//tests:__subpackages__",
    ],
    deps = [
        "//base:arithmetic",
        "//base:data_type",
        "//base:env",
        "//base:error",
        "//base:fork",
        "//base:limits",
        "//base:value",
        "//base/text",
        "//frontend/json",
        "//frontend/parser",
    ],
)

cc_test(
    name = "functions_test",
    srcs = ["functions_test.cc"],
    deps = [
        ":functions",
        "//base:testing",
        "@system//:sqlite3",
    ],
)
