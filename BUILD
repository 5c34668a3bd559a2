exports_files(["README.md"])

filegroup(
    name = "packaged_sources",
    srcs = glob([
        "docs/*.md",
        "docs/*.1",
        "tools/*.sh",
    ]),
    visibility = ["//tests/package:__pkg__"],
)
