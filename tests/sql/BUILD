load("//tools/bazel:cc.bzl", "cc_library", "cc_test")

package(default_visibility = [
    "//fuzz:__subpackages__",
    "//tests:__subpackages__",
])

filegroup(
    name = "scripts",
    srcs = glob(["scripts/*.sqltest"]),
)

cc_library(
    name = "client",
    testonly = True,
    srcs = ["client.cc"],
    hdrs = ["client.h"],
    deps = [
        "//base:data_type",
        "//base:error",
        "//proto:sql",
    ],
)

cc_library(
    name = "script",
    testonly = True,
    srcs = ["script.cc"],
    hdrs = ["script.h"],
    deps = [":client"],
)

cc_test(
    name = "script_test",
    srcs = ["script_test.cc"],
    data = [":scripts"],
    deps = [
        ":script",
        "//base:testing",
        "//wiring:stack",
    ],
)

cc_test(
    name = "service_test",
    srcs = ["service_test.cc"],
    deps = [
        ":client",
        "//base:testing",
        "//base:value",
        "//base/sim",
        "//rpc:wire_channel",
        "//wiring:stack",
    ],
)

cc_test(
    name = "query_test",
    srcs = ["query_test.cc"],
    deps = [
        ":client",
        "//base:testing",
        "//base/sim",
        "//wiring:stack",
    ],
)

cc_test(
    name = "types_test",
    srcs = ["types_test.cc"],
    deps = [
        ":client",
        "//base:data_type",
        "//base:testing",
        "//wiring:stack",
    ],
)
