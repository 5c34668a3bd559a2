load("//tools/bazel:cc.bzl", "cc_library", "cc_test")

package(default_visibility = [
    "//bench:__subpackages__",
    "//clients:__subpackages__",
    "//frontend:__subpackages__",
    "//fuzz:__subpackages__",
    "//tests:__subpackages__",
])

PUBLIC_HEADERS = [
    "ast.h",
    "dialect.h",
    "parser.h",
    "quote.h",
    "splitter.h",
    "statement.h",
    "stored_sql.h",
]

cc_library(
    name = "parser",
    srcs = glob(
        [
            "*.cc",
            "*.h",
        ],
        exclude = PUBLIC_HEADERS + ["*_test.cc"],
    ),
    hdrs = PUBLIC_HEADERS,
    deps = [
        "//base:call_stack",
        "//base:error",
        "//base:limits",
        "//base:value",
        "//base/text",
    ],
)

cc_test(
    name = "parser_test",
    srcs = glob(["*_test.cc"]),
    deps = [
        ":parser",
        "//base:testing",
    ],
)
