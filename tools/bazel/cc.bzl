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
]

def cc_library(name, copts = [], **kwargs):
    _cc_library(name = name, copts = _WARNINGS + copts, **kwargs)

def cc_binary(name, copts = [], **kwargs):
    _cc_binary(name = name, copts = _WARNINGS + copts, **kwargs)

def cc_test(name, copts = [], **kwargs):
    # Optimizing a test's own code takes longer than it saves.
    _cc_test(name = name, copts = _WARNINGS + ["-O0", "-fno-lto"] + copts, **kwargs)
