load("//tools/bazel:cc.bzl", "cc_library")

package(
    default_testonly = True,
    default_visibility = ["//:__subpackages__"],
)

cc_library(
    name = "sim",
    srcs = ["simulated_env.cc"],
    hdrs = ["simulated_env.h"],
    deps = ["//base:env"],
)

cc_library(
    name = "choices",
    hdrs = ["choices.h"],
)
