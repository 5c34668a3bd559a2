load("//tools/bazel:cc.bzl", "cc_library", "cc_test")

package(default_visibility = [
    "//bench:__subpackages__",
    "//clients:__subpackages__",
    "//frontend:__subpackages__",
    "//fuzz:__subpackages__",
    "//tests:__subpackages__",
])

cc_library(
    name = "parser",
    srcs = [
        "change.cc",
        "characters.cc",
        "characters.h",
        "dialect.cc",
        "expression.cc",
        "grammar.h",
        "lexer.cc",
        "lexer.h",
        "parser.cc",
        "place_counter.cc",
        "place_counter.h",
        "quote.cc",
        "schema.cc",
        "select.cc",
        "splitter.cc",
        "stored_sql.cc",
        "symbol.h",
        "table.cc",
        "token_reader.cc",
        "token_reader.h",
        "token_text.cc",
        "token_text.h",
        "type_name.cc",
    ],
    hdrs = [
        "ast.h",
        "dialect.h",
        "parser.h",
        "quote.h",
        "splitter.h",
        "statement.h",
        "stored_sql.h",
    ],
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
    srcs = [
        "parser_test.cc",
        "splitter_test.cc",
        "stored_sql_test.cc",
    ],
    deps = [
        ":parser",
        "//base:testing",
    ],
)
