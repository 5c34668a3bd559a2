// Writes the C++ interface of a .proto file's service, so that no transport needs glue by hand.
//
// usage: generate_interface STEM
// Reads the descriptor set STEM.set, and writes STEM.rpc.h and STEM.rpc.cc.

#include <fmt/format.h>
#include <google/protobuf/descriptor.pb.h>

#include <fstream>
#include <string>
#include <string_view>

namespace {

using google::protobuf::FileDescriptorProto;
using google::protobuf::MethodDescriptorProto;

constexpr std::string_view kHeader = R"(// Generated from {stem}.proto. Do not edit.
#pragma once

#include "{stem}.pb.h"
#include "rpc/interface.h"

namespace {space} {{

class {service} : public rpc::Service {{
 public:
  static const rpc::ServiceInfo& Info();
  const rpc::ServiceInfo& info() const final {{ return Info(); }}
{abstract}}};

class {service}Stub final : public {service} {{
 public:
  explicit {service}Stub(rpc::Channel& channel) : channel_(channel) {{}}
{overrides}
 private:
  rpc::Channel& channel_;
}};

}}  // namespace {space}
)";

constexpr std::string_view kSource = R"(// Generated from {stem}.proto. Do not edit.
#include "{stem}.rpc.h"

namespace {space} {{

const rpc::ServiceInfo& {service}::Info() {{
  static constexpr rpc::Method kMethods[] = {{
{table}  }};
  static constexpr rpc::ServiceInfo kInfo = {{"{package}.{service}", kMethods}};
  return kInfo;
}}
{bodies}
}}  // namespace {space}
)";

// "minisql.index" becomes "minisql::index".
std::string CppName(std::string_view dotted) {
  std::string name;
  for (const char c : dotted) name += c == '.' ? "::" : std::string(1, c);
  return name;
}

std::string Signature(const MethodDescriptorProto& method) {
  const std::string output = CppName(method.output_type());
  return fmt::format("{}(const rpc::Call& call, const {}& request, {} response)", method.name(),
                     CppName(method.input_type()),
                     method.server_streaming() ? "rpc::Stream<" + output + ">" : output + "*");
}

bool Generate(const FileDescriptorProto& file, const std::string& output_stem) {
  const std::string& service = file.service(0).name();
  std::string abstract;
  std::string overrides;
  std::string table;
  std::string bodies;
  int number = 0;
  for (const MethodDescriptorProto& method : file.service(0).method()) {
    if (method.client_streaming()) return false;
    abstract += fmt::format("  virtual absl::Status {} = 0;\n", Signature(method));
    overrides += fmt::format("  absl::Status {} override;\n", Signature(method));
    table += fmt::format("      rpc::MakeMethod<&{1}::{2}>(\"{2}\", \"/{0}.{1}/{2}\"),\n",
                         file.package(), service, method.name());
    bodies += fmt::format(
        "\nabsl::Status {}Stub::{} {{\n  return channel_.{}(call, Info().methods[{}], request, {});"
        "\n}}\n",
        service, Signature(method), method.server_streaming() ? "Streaming" : "Unary", number++,
        method.server_streaming() ? "response.sink()" : "response");
  }
  const std::string stem = file.name().substr(0, file.name().rfind('.'));
  const auto write = [&](std::string_view pattern, const char* extension) {
    std::ofstream out(output_stem + extension);
    out << fmt::format(fmt::runtime(pattern), fmt::arg("stem", stem),
                       fmt::arg("package", file.package()),
                       fmt::arg("space", CppName(file.package())), fmt::arg("service", service),
                       fmt::arg("abstract", abstract), fmt::arg("overrides", overrides),
                       fmt::arg("table", table), fmt::arg("bodies", bodies));
    return out.flush().good();
  };
  return write(kHeader, ".rpc.h") && write(kSource, ".rpc.cc");
}

}  // namespace

int main(int argc, char** argv) {  // NOLINT(bugprone-exception-escape)
  const std::string stem = argc == 2 ? argv[1] : "";
  std::ifstream in(stem + ".set", std::ios::binary);
  google::protobuf::FileDescriptorSet set;
  if (set.ParseFromIstream(&in) && set.file_size() == 1 && set.file(0).service_size() == 1 &&
      Generate(set.file(0), stem)) {
    return 0;
  }
  fmt::print(stderr, "{}.set must describe one service, without client streams\n", stem);
  return 1;
}
