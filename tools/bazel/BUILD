load(":cc.bzl", "TEST_OPTIONS", "cc_binary")
load(":precompiled.bzl", "precompiled_headers")

package(default_visibility = ["//:__subpackages__"])

# Set by .bazelrc. A workspace that uses MiniSQL may have another compiler than clang.
config_setting(
    name = "precompiling",
    define_values = {"minisql_precompile": "yes"},
)

# `./dev lint` compiles without these, and so finds an #include that is missing.
_COMMON_HEADERS = [
    "algorithm",
    "array",
    "atomic",
    "chrono",
    "cmath",
    "deque",
    "functional",
    "map",
    "memory",
    "mutex",
    "optional",
    "set",
    "span",
    "string",
    "variant",
    "vector",
    "absl/functional/function_ref.h",
    "absl/status/statusor.h",
    "fmt/core.h",
    "google/protobuf/extension_set.h",
    "google/protobuf/generated_message_bases.h",
    "google/protobuf/generated_message_reflection.h",
    "google/protobuf/message.h",
    "google/protobuf/unknown_field_set.h",
]

precompiled_headers(
    name = "headers",
    headers = _COMMON_HEADERS,
)

precompiled_headers(
    name = "test_headers",
    copts = TEST_OPTIONS,
    headers = _COMMON_HEADERS + ["gmock/gmock.h"],
)

cc_binary(
    name = "generate_interface",
    srcs = ["generate_interface.cc"],
    visibility = ["//proto:__pkg__"],
    deps = [
        "@system//:fmt",
        "@system//:protobuf",
    ],
)
