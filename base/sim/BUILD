load("//tools/bazel:cc.bzl", "cc_library")

package(
    default_testonly = True,
    default_visibility = ["//:__subpackages__"],
)

cc_library(
    name = "sim",
    srcs = [
        "simulated_env.cc",
        "simulated_file.cc",
        "simulated_file.h",
    ],
    hdrs = ["simulated_env.h"],
    deps = ["//base:env"],
)

cc_library(
    name = "choices",
    hdrs = ["choices.h"],
)

cc_library(
    name = "state_machine",
    hdrs = ["state_machine.h"],
    deps = [
        ":choices",
        "//base:error",
    ],
)

cc_library(
    name = "property",
    srcs = ["property.cc"],
    hdrs = ["property.h"],
    # RapidCheck's templates take long to optimize.
    copts = ["-O0"],
    precompiled = False,
    deps = [
        ":state_machine",
        "@system//:rapidcheck",
    ],
)

cc_library(
    name = "encoding_model",
    srcs = ["encoding_model.cc"],
    hdrs = ["encoding_model.h"],
    deps = [
        ":state_machine",
        "//base:key",
    ],
)
