load("//tools/bazel:cc.bzl", "cc_library")

package(default_visibility = [
    "//bench:__subpackages__",
    "//frontend:__subpackages__",
    "//fuzz:__subpackages__",
    "//tests:__subpackages__",
    "//wiring:__subpackages__",
])

cc_library(
    name = "parser",
    hdrs = [
        "ast.h",
        "dialect.h",
        "parser.h",
        "quote.h",
        "splitter.h",
        "statement.h",
    ],
    deps = [
        "//base:error",
        "//base:limits",
        "//base:value",
        "//base/text",
    ],
)
