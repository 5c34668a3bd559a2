"""Everything that the build needs, taken from Debian's packages. Nothing is downloaded."""

def _rules_cc_impl(ctx):
    # Debian's rules_cc loads `use_cpp_toolchain`, which Debian's Bazel does not have.
    result = ctx.execute(["cp", "-rL", "/usr/share/bazel/rules/cc/.", "."])
    if result.return_code != 0:
        fail("bazel-rules-cc is not installed; run ./dev setup\n" + result.stderr)
    for name in ["cc_flags_supplier", "compiler_flag"]:
        path = "cc/private/rules_impl/{}.bzl".format(name)
        text = ctx.read(path).replace(', "use_cpp_toolchain"', "")
        text = text.replace("use_cpp_toolchain()", '["@bazel_tools//tools/cpp:toolchain_type"]')
        ctx.file(path, text, executable = False)

_rules_cc = repository_rule(implementation = _rules_cc_impl)

def _coverage_tools_impl(ctx):
    # Every cc_test depends on these two targets. Coverage is taken with llvm-cov instead.
    ctx.file("BUILD", "\n".join([
        'filegroup(name = "{}", visibility = ["//visibility:public"])'.format(name)
        for name in ["coverage_report_generator", "lcov_merger"]
    ]))

_coverage_tools = repository_rule(implementation = _coverage_tools_impl)

_ABSL = [
    "absl_status",
    "absl_statusor",
    "absl_flat_hash_map",
    "absl_flat_hash_set",
    "absl_strings",
    "absl_time",
]

def _archives(ctx, packages, extra = []):
    """Link flags for the packages' static archives: gRPC's shared libraries take 25 ms to load."""
    result = ctx.execute(["pkg-config", "--libs-only-l"] + packages)
    if result.return_code != 0:
        fail("a library is not installed; run ./dev setup\n" + result.stderr)
    shared = ["-latomic", "-ldl", "-lm", "-lpthread", "-lrt"]
    flags = [flag for flag in result.stdout.strip().split(" ") if flag] + extra
    return [flag if flag in shared else "-l:lib{}.a".format(flag[2:]) for flag in flags]

def _system_impl(ctx):
    libraries = {
        "absl": _archives(ctx, _ABSL),
        "cli11": [],
        "edit": ["-ledit"],
        "fmt": ["-lfmt"],
        "grpc": _archives(
            ctx,
            ["grpc++", "re2", "libcares", "libssl", "libcrypto", "zlib"],
            ["-lupb", "-laddress_sorting"],
        ),
        "gtest": ["-lgmock", "-lgtest"],
        "gtest_main": ["-lgtest_main", "-lgmock", "-lgtest"],
        "lmdb": ["-llmdb"],
        "protobuf": _archives(ctx, ["protobuf", "zlib"]),
        "rapidcheck": ["-lrapidcheck"],
        "re2": _archives(ctx, ["re2"]),
        "sodium": _archives(ctx, ["libsodium"]),
        "sqlite3": ["-lsqlite3"],
        "uchardet": _archives(ctx, ["uchardet"]),
        "xxhash": _archives(ctx, ["libxxhash"]),
    }
    ctx.file("BUILD", "\n".join([
        'cc_library(name = "{}", linkopts = {}, visibility = ["//visibility:public"])'.format(name, flags)
        for name, flags in libraries.items()
    ]))

_system = repository_rule(implementation = _system_impl)

def _compiler_impl(ctx):
    ctx.file("version", ctx.execute([ctx.os.environ.get("CC", "cc"), "--version"]).stdout)
    ctx.file("BUILD", 'exports_files(["version"])')

# Being local, it looks again whenever Bazel starts.
_compiler = repository_rule(implementation = _compiler_impl, environ = ["CC"], local = True)

# buildifier: disable=unnamed-macro
def minisql_repositories():
    """Declares MiniSQL's dependencies. A workspace that uses MiniSQL calls this too."""
    _rules_cc(name = "rules_cc")
    _coverage_tools(name = "remote_coverage_tools")
    _system(name = "system")
    _compiler(name = "compiler")
    for name, path in {
        "bazel_skylib": "tools/skylib",
        "rules_java": "rules/java",
        "rules_proto": "rules/proto",
    }.items():
        native.local_repository(name = name, path = "/usr/share/bazel/" + path)
