load("@rules_cc//cc:defs.bzl", "cc_binary")

cc_binary(
    name = "embed",
    srcs = ["embed.cc"],
    deps = ["@minisql//frontend/api"],
)
