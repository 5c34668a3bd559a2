filegroup(
    name = "grpc_clients",
    srcs = [
        "key_value_client.py",
        "sql_client.py",
    ],
    visibility = ["//tests:__subpackages__"],
)

filegroup(
    name = "all_files",
    srcs = glob(["*.*"]),
    visibility = ["//tests/package:__pkg__"],
)
