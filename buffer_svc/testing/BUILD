load("//tools/bazel:cc.bzl", "cc_library")

cc_library(
    name = "pool_model",
    testonly = True,
    srcs = ["pool_model.cc"],
    hdrs = ["pool_model.h"],
    visibility = [
        "//buffer_svc:__subpackages__",
        "//fuzz:__pkg__",
    ],
    deps = [
        "//base/sim",
        "//base/sim:state_machine",
        "//buffer_svc:service",
        "//buffer_svc/pool",
    ],
)
