workspace(name = "minisql")

load("//tools/bazel:repositories.bzl", "minisql_repositories")

minisql_repositories()
