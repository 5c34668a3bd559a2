load("//tools/bazel:cc.bzl", "cc_library")

package(default_visibility = [
    "//frontend:__pkg__",
    "//tests:__subpackages__",
])

cc_library(
    name = "shell",
    srcs = [
        "backup_file.cc",
        "command_line.cc",
        "commands.cc",
        "destination.cc",
        "file_commands.cc",
        "help.cc",
        "pager.cc",
        "printer.cc",
        "progress.cc",
        "shell.cc",
        "statement_text.cc",
        "table_writer.cc",
        "terminal.cc",
    ],
    hdrs = [
        "backup_file.h",
        "command_line.h",
        "commands.h",
        "destination.h",
        "file_commands.h",
        "help.h",
        "pager.h",
        "printer.h",
        "progress.h",
        "shell.h",
        "statement_text.h",
        "table_writer.h",
        "terminal.h",
    ],
    deps = [
        "//base:env",
        "//base:error",
        "//base:limits",
        "//base:mutex",
        "//base:value",
        "//base/text",
        "//clients/client",
        "//clients/files",
        "//clients/files:csv",
        "//clients/files:text",
        "//frontend/functions",
        "//frontend/parser",
        "//wiring:connect",
    ],
)

cc_library(
    name = "arguments",
    srcs = ["arguments.cc"],
    hdrs = ["arguments.h"],
    deps = [
        "//base:program",
        "//frontend/parser",
        "@system//:cli11",
    ],
)

cc_library(
    name = "main",
    srcs = [
        "completion.cc",
        "completion.h",
        "convert_command.cc",
        "convert_command.h",
        "interactive.cc",
        "interactive.h",
        "line_editor.cc",
        "line_editor.h",
        "main.cc",
    ],
    deps = [
        ":arguments",
        ":shell",
        "//base:program",
        "//base/text",
        "//clients/client",
        "//clients/files",
        "//clients/files:text",
        "//frontend/parser",
        "//rpc:library_logs",
        "//wiring:connect",
        "//wiring:serve",
        "@system//:edit",
    ],
    alwayslink = True,
)
