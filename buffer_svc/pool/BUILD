load("//tools/bazel:cc.bzl", "cc_library")

# Runs in the index service's process, and knows the store only by buffer.proto.
cc_library(
    name = "pool",
    srcs = [
        "commit.cc",
        "frame_table.cc",
        "free_list.cc",
        "image_stash.cc",
        "pool.cc",
        "seats.cc",
        "transaction.cc",
        "view.cc",
        "write_lock.cc",
        "zeroed_memory.cc",
    ],
    hdrs = [
        "frame_table.h",
        "free_list.h",
        "image_stash.h",
        "pool.h",
        "seats.h",
        "transaction.h",
        "view.h",
        "write_lock.h",
        "zeroed_memory.h",
    ],
    visibility = [
        "//buffer_svc:__subpackages__",
        "//index_svc:__subpackages__",
    ],
    deps = [
        "//base:bell",
        "//base:bytes",
        "//base:env",
        "//base:hash_table",
        "//base:mutex",
        "//base:thread_scratch",
        "//buffer_svc:page",
        "//buffer_svc:peers",
        "//proto:buffer",
    ],
)
