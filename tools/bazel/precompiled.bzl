"""Precompiles the system's headers, which are most of what a small file takes to compile."""

load("@bazel_tools//tools/build_defs/cc:action_names.bzl", "CPP_COMPILE_ACTION_NAME")

# Debian's rules_cc has no file to load these two from.
# buildifier: disable=native-cc-common
_cc_common = cc_common

# buildifier: disable=native-cc-info
_CcInfo = CcInfo

def _precompiled_headers_impl(ctx):
    toolchain = ctx.attr._cc_toolchain[_cc_common.CcToolchainInfo]
    features = _cc_common.configure_features(ctx = ctx, cc_toolchain = toolchain)

    # Clang takes the result only for a file that is compiled with the same options.
    options = _cc_common.get_memory_inefficient_command_line(
        feature_configuration = features,
        action_name = CPP_COMPILE_ACTION_NAME,
        variables = _cc_common.create_compile_variables(
            feature_configuration = features,
            cc_toolchain = toolchain,
            user_compile_flags = ctx.fragments.cpp.copts + ctx.fragments.cpp.cxxopts + ctx.attr.copts,
            use_pic = True,
        ),
    )
    output = ctx.actions.declare_file(ctx.label.name + ".pch")
    ctx.actions.run(
        executable = toolchain.compiler_executable,
        # The result holds the headers' text, so that it outlasts an upgrade as an object does.
        arguments = options + ["-Xclang", "-fmodules-embed-all-files", "-Xclang", "-fno-pch-timestamp"] +
                    ["-fpch-instantiate-templates", "-xc++-header", "/usr/include/stdc-predef.h"] +
                    ["--include=" + header for header in ctx.attr.headers] + ["-o", output.path],
        # Only the compiler that made it can read it.
        inputs = [ctx.file._compiler_version],
        outputs = [output],
        mnemonic = "Precompile",
        use_default_shell_env = True,
    )
    return [
        DefaultInfo(files = depset([output])),
        _CcInfo(compilation_context = _cc_common.create_compilation_context(headers = depset([output]))),
    ]

precompiled_headers = rule(
    doc = "Makes NAME.pch, for clang's -include-pch. Whoever uses it has it among its deps.",
    implementation = _precompiled_headers_impl,
    fragments = ["cpp"],
    attrs = {
        "copts": attr.string_list(doc = "Those of the files that use it."),
        "headers": attr.string_list(doc = "Of the system, as #include names them."),
        "_cc_toolchain": attr.label(default = "@bazel_tools//tools/cpp:current_cc_toolchain"),
        "_compiler_version": attr.label(default = "@compiler//:version", allow_single_file = True),
    },
)
