load("//tools/bazel:proto.bzl", "proto_interface")

exports_files(glob(["*.proto"]))

# Each interface is visible to the module that implements it, the module above, and tests.
_TESTS = [
    "//bench:__subpackages__",
    "//fuzz:__subpackages__",
    "//tests:__subpackages__",
]

proto_interface(
    name = "common",
    service = False,
    visibility = ["//visibility:public"],
)

proto_interface(
    name = "buffer",
    imports = ["common"],
    visibility = _TESTS + [
        "//buffer_svc:__subpackages__",
        "//index_svc:__subpackages__",
    ],
)

proto_interface(
    name = "index",
    imports = ["common"],
    visibility = _TESTS + [
        "//catalog_svc:__subpackages__",
        "//index_svc:__subpackages__",
    ],
)

proto_interface(
    name = "catalog",
    imports = ["common"],
    visibility = _TESTS + [
        "//catalog_svc:__subpackages__",
        "//frontend:__subpackages__",
    ],
)

proto_interface(
    name = "sql",
    imports = ["common"],
    visibility = ["//visibility:public"],
)

filegroup(
    name = "files",
    srcs = glob(["*.proto"]),
    visibility = ["//tests/package:__pkg__"],
)
