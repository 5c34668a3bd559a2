load("//tools/bazel:cc.bzl", "cc_library", "cc_test")

package(default_visibility = [
    "//clients:__subpackages__",
    "//fuzz:__subpackages__",
    "//tests:__subpackages__",
])

cc_library(
    name = "text",
    srcs = [
        "display.cc",
        "encoding_advice.cc",
        "encoding_advice.h",
        "output.cc",
        "store_guard.cc",
        "text_reader.cc",
        "value_text.cc",
    ],
    hdrs = [
        "display.h",
        "output.h",
        "store_guard.h",
        "text_reader.h",
        "value_text.h",
    ],
    deps = [
        "//base:env",
        "//base:error",
        "//base:file_marks",
        "//base:limits",
        "//base:value",
        "//base/text",
        "//frontend/parser",
        "@system//:uchardet",
    ],
)

cc_library(
    name = "csv",
    srcs = [
        "csv_layout.cc",
        "csv_number.cc",
        "csv_reader.cc",
        "csv_survey.cc",
    ],
    hdrs = [
        "csv_layout.h",
        "csv_number.h",
        "csv_reader.h",
        "csv_survey.h",
    ],
    deps = [
        ":text",
        "//base:error",
        "//base:limits",
        "//base:value",
        "//base/text",
    ],
)

cc_library(
    name = "files",
    srcs = [
        "convert.cc",
        "dump.cc",
        "export.cc",
        "import.cc",
        "import_plan.cc",
        "import_plan.h",
        "import_source.cc",
        "import_source.h",
        "import_table.cc",
        "import_table.h",
        "sqlite_file.cc",
        "tree_drawing.cc",
    ],
    hdrs = [
        "convert.h",
        "dump.h",
        "export.h",
        "import.h",
        "sqlite_file.h",
        "tree_drawing.h",
    ],
    deps = [
        ":csv",
        ":text",
        "//base:env",
        "//base:error",
        "//base:limits",
        "//base:value",
        "//base/text",
        "//clients/client",
        "//frontend/parser",
        "//proto:sql",
    ],
)

cc_test(
    name = "csv_test",
    srcs = ["csv_test.cc"],
    deps = [
        ":csv",
        "//base:limits",
        "//base:testing",
        "//frontend/parser",
    ],
)
