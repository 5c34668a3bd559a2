"""Turns a .proto file into C++: its messages, and its service as an interface."""

load("@rules_cc//cc:defs.bzl", "cc_library")

# Edits of the generated source, whose reason rpc/descriptors.h gives.
_INCLUDE = '/^.include <algorithm>/a #include "rpc/descriptors.h"'
_REGISTER = "s/::_pbi::AddDescriptorsRunner/::minisql::rpc::DescriptorRegistration/"

# A oneof is marked as set before its message is made, so its destructor would crash after a failed
# allocation. This swaps the two lines.
_MAKE_BEFORE_MARKING = r"s/(    set_has_\w+\(\);\n)([^\n]* = CreateMaybeMessage<[^\n]*\n)/\2\1/g"

# Messages are reused, so their strings nearly always exist. Looking at that here saves a call into
# the library for each field that is set or cleared.
_INLINE_STRINGS = [
    r"s/return (_impl_\.\w+)\.Mutable\(GetArena/return !\1.IsDefault() ? const_cast<std::string*>(\&\1.Get()) : \1.Mutable(GetArena/g",
    r"s/  (_impl_\.\w+)\.ClearToEmpty\(\)/  if (!\1.IsDefault()) \1.ClearNonDefaultToEmpty()/g",
]

def _own_symbols(file):
    """Renames the symbols that protoc names after a file, and that a host may have too."""
    name = "proto_2f{}_2eproto".format(file)
    symbols = ["TableStruct_" + name, "descriptor_table_" + name, "descriptor_table_" + name + "_getter"]
    return ["{0}=MiniSql_{0}".format(symbol) for symbol in symbols]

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
        "sed -i -e '{}' -e '{}' $(RULEDIR)/{}.pb.cc".format(_INCLUDE, _REGISTER, name),
        "sed -i -z -E '{}' $(RULEDIR)/{}.pb.h".format(";".join([_MAKE_BEFORE_MARKING] + _INLINE_STRINGS), name),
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
        local_defines = [define for file in [name] + imports for define in _own_symbols(file)],
        visibility = visibility,
        deps = [":" + file for file in imports] + [
            Label("//rpc:descriptors"),
            Label("//rpc:interface"),
            "@system//:protobuf",
        ],
    )
