# buildifier: disable=native-sh-test
sh_test(
    name = "package_test",
    srcs = ["package_test.sh"],
    data = [
        "//:packaged_sources",
        "//buffer_svc:server",
        "//catalog_svc:server",
        "//clients/sqlite:lib",
        "//examples:all_files",
        "//frontend:server",
        "//frontend:shell",
        "//frontend/api:headers",
        "//frontend/api:minisql",
        "//index_svc:server",
        "//proto:files",
    ],
)
