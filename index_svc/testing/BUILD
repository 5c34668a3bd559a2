load("//tools/bazel:cc.bzl", "cc_library")

package(
    default_testonly = True,
    default_visibility = [
        "//fuzz:__pkg__",
        "//index_svc:__subpackages__",
    ],
)

cc_library(
    name = "test_index",
    srcs = ["test_index.cc"],
    hdrs = ["test_index.h"],
    deps = [
        "//base/sim",
        "//base/sim:state_machine",
        "//buffer_svc:service",
        "//index_svc:service",
    ],
)

cc_library(
    name = "tree_model",
    srcs = ["tree_model.cc"],
    hdrs = ["tree_model.h"],
    deps = [":test_index"],
)
