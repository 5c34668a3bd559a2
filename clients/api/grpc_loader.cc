// libminisql.so's way to a server: through the plugin that grpc_plugin.h describes.

#include <dlfcn.h>
#include <unistd.h>

#include <climits>
#include <cstdlib>
#include <cstring>

#include "clients/api/grpc_plugin.h"
#include "frontend/api/minisql.h"

namespace minisql {
namespace {

char own_path[PATH_MAX];

// At once, since the loader's name for this file may be relative to a directory that the host
// leaves.
[[gnu::constructor]] void FindOwnPath() {
  Dl_info info = {};
  if (dladdr(own_path, &info) == 0 || realpath(info.dli_fname, own_path) == nullptr) {
    own_path[0] = '\0';
  }
}

absl::StatusOr<const GrpcPlugin*> LoadPlugin() {
  const std::string_view own = own_path;
  const std::string folder(own.substr(0, own.rfind('/') + 1));
  std::string beside = folder + kGrpcPluginFile;
  // libsqlite3.so.0 lies in a folder of its own, below the others.
  if (folder.ends_with("/minisql/") && access(beside.c_str(), F_OK) != 0)
    beside = folder + "../" + kGrpcPluginFile;
  const bool is_beside = !own.empty() && access(beside.c_str(), F_OK) == 0;
  // It is never unloaded, for gRPC's threads run until the process ends.
  void* const file = dlopen(is_beside ? beside.c_str() : kGrpcPluginFile, RTLD_NOW | RTLD_LOCAL);
  const auto* const plugin =
      static_cast<const GrpcPlugin*>(file == nullptr ? nullptr : dlsym(file, kGrpcPluginSymbol));
  if (plugin == nullptr) {
    const char* const reason = dlerror();  // NOLINT(concurrency-mt-unsafe): glibc's is per thread.
    return Error(ErrorCode::kIo, "reaching a server takes {}, which cannot be loaded: {}", beside,
                 reason == nullptr ? "it is not MiniSQL's" : reason);
  }
  if (std::strcmp(plugin->version, MINISQL_VERSION) != 0) {
    return Error(ErrorCode::kUnsupported,
                 "{} is of MiniSQL {}, and {} of {}; install them together", kGrpcPluginFile,
                 plugin->version, own, MINISQL_VERSION);
  }
  return plugin;
}

}  // namespace

absl::StatusOr<std::unique_ptr<rpc::Channel>> wiring::OpenServerChannel(
    const rpc::Address& address, const std::string& authorities, const rpc::ServiceInfo& service) {
  ASSIGN_OR_RETURN(const GrpcPlugin* const plugin, LoadPlugin());
  return plugin->open_channel(address, authorities, service);
}

}  // namespace minisql
