load(":cc.bzl", "cc_binary")

cc_binary(
    name = "generate_interface",
    srcs = ["generate_interface.cc"],
    visibility = ["//proto:__pkg__"],
    deps = [
        "@system//:fmt",
        "@system//:protobuf",
    ],
)
