load("//tools/bazel:cc.bzl", "cc_library", "cc_test")

package(
    default_testonly = True,
    default_visibility = ["//fuzz:__subpackages__"],
)

cc_library(
    name = "test_catalog",
    srcs = ["test_catalog.cc"],
    hdrs = ["test_catalog.h"],
    deps = [
        "//base/sim",
        "//base/text",
        "//buffer_svc:service",
        "//catalog_svc:service",
        "//index_svc:service",
        "//rpc:wire_channel",
    ],
)

cc_library(
    name = "table_model",
    srcs = ["table_model.cc"],
    hdrs = ["table_model.h"],
    deps = [
        ":test_catalog",
        "//base:key",
        "//base:storage_type",
        "//base/sim:state_machine",
    ],
)

cc_test(
    name = "catalog_test",
    srcs = [
        "catalog_fixture.h",
        "catalog_test.cc",
        "foreign_key_test.cc",
    ],
    env = {"RC_PARAMS": "seed=1 max_success=300"},
    deps = [
        ":table_model",
        ":test_catalog",
        "//base:testing",
        "//base/sim:property",
    ],
)
