"""Fuzz targets."""

load("//tools/bazel:cc.bzl", "cc_binary", "cc_library", "cc_test")

def fuzzer(name, srcs, deps, random_runs = 0, **kwargs):
    """Makes NAME_fuzzer, for --config=fuzz, and NAME_corpus_test, which replays corpus/NAME.

    The sources define LLVMFuzzerTestOneInput, and abort on a finding. Given files or directories,
    the test program replays those. With `--runs=N` it tries random inputs; see replay.cc.

    Args:
      name: the target's short name.
      srcs: its sources.
      deps: what they need.
      random_runs: if not zero, NAME_random_test tries that many random inputs, always the same.
      **kwargs: for the library that holds them.
    """
    cc_library(name = name, testonly = True, srcs = srcs, deps = deps, alwayslink = True, **kwargs)
    cc_binary(
        name = name + "_fuzzer",
        testonly = True,
        linkopts = ["-fsanitize=fuzzer"],
        tags = ["manual"],
        deps = [name],
    )
    cc_test(
        name = name + "_corpus_test",
        args = ["fuzz/corpus/" + name],
        data = native.glob(["corpus/{}/*".format(name)]),
        deps = [name, "//fuzz:replay"],
    )
    if random_runs:
        cc_test(
            name = name + "_random_test",
            args = ["--runs={}".format(random_runs)],
            deps = [name, "//fuzz:replay"],
        )
