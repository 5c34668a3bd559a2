"""Turns a .proto file into C++: its messages, and its service as an interface."""

load("@rules_cc//cc:defs.bzl", "cc_library")

def proto_interface(name, imports = [], service = True, visibility = None):
    """Builds NAME.proto into the library NAME.

    The library has NAME.pb.h, the messages. With a service it also has NAME.rpc.h: the abstract
    class that a module implements, and a stub that calls it over any rpc::Channel.

    Args:
      name: the file's name without ".proto".
      imports: names of the files in this package that it imports.
      service: whether the file declares a service.
      visibility: who may use the library.
    """
    generator = Label("//tools/bazel:generate_interface")
    headers = [name + ".pb.h"]
    sources = [name + ".pb.cc"]
    command = [
        "root=$$(dirname $(location {}.proto))/..".format(name),
        "protoc -I$$root --cpp_out=$(RULEDIR)/.. --descriptor_set_out=$(RULEDIR)/{0}.set proto/{0}.proto".format(name),
    ]
    if service:
        headers.append(name + ".rpc.h")
        sources.append(name + ".rpc.cc")
        command.append("$(location {}) $(RULEDIR)/{}".format(generator, name))
    native.genrule(
        name = name + "_generated",
        srcs = [file + ".proto" for file in [name] + imports],
        outs = headers + sources,
        cmd = " && ".join(command),
        tools = [generator] if service else [],
    )
    cc_library(
        name = name,
        srcs = sources,
        hdrs = headers,
        visibility = visibility,
        deps = [":" + file for file in imports] + [Label("//rpc:interface"), "@system//:protobuf"],
    )
