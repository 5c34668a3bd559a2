"""rules_cc's rules with this project's warnings, all of them errors."""

load("@rules_cc//cc:defs.bzl", _cc_binary = "cc_binary", _cc_library = "cc_library", _cc_test = "cc_test")

_WARNINGS = [
    "-Wall",
    "-Wextra",
    "-Werror",
    "-Wimplicit-fallthrough",
    "-Wno-missing-field-initializers",  # Designated initializers leave out defaults.
]

# Link options that optimize across files, which makes a short statement about a tenth faster.
WHOLE_PROGRAM = [
    "--ld-path=ld.lld-19",
    "-O2",
    "-flto=thin",
    "-Wl,--fat-lto-objects",
    # A statement passes dozens of middling functions in as many files.
    "-Wl,-mllvm,-import-instr-limit=250",
    "-Wl,-mllvm,-inline-threshold=600",
]

# Optimizing a test's own code takes longer than it saves.
TEST_OPTIONS = ["-O0", "-fno-lto"]

def _if_precompiling(items):
    return select({str(Label("//tools/bazel:precompiling")): items, "//conditions:default": []})

def _compiled(rule, headers, copts, deps = [], precompiled = True, **kwargs):
    if precompiled:
        headers = str(Label("//tools/bazel:" + headers))
        copts = copts + _if_precompiling(["-include-pch", "$(execpath {})".format(headers)])
        deps = deps + _if_precompiling([headers])
    rule(copts = _WARNINGS + copts, deps = deps, **kwargs)

# Each takes `precompiled = False`, for C and for files with options of their own.

def cc_library(name, copts = [], **kwargs):
    # Nothing loads a shared object of a single library, so none is linked.
    _compiled(_cc_library, "headers", copts, name = name, linkstatic = True, **kwargs)

def cc_binary(name, copts = [], **kwargs):
    _compiled(_cc_binary, "headers", copts, name = name, **kwargs)

def cc_test(name, copts = [], **kwargs):
    _compiled(_cc_test, "test_headers", TEST_OPTIONS + copts, name = name, **kwargs)
