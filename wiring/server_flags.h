// The command lines of `minisql serve` and of the four servers.

#ifndef MINISQL_WIRING_SERVER_FLAGS_H_
#define MINISQL_WIRING_SERVER_FLAGS_H_

#include <cstddef>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "rpc/access.h"

namespace minisql::wiring {

// From the bottom up.
enum class Module { kBuffer, kIndex, kCatalog, kFrontend };

inline constexpr Module kModules[] = {Module::kBuffer, Module::kIndex, Module::kCatalog,
                                      Module::kFrontend};

constexpr std::string_view NameOf(Module module) {
  constexpr std::string_view kNames[] = {"buffer", "index", "catalog", "frontend"};
  return kNames[static_cast<int>(module)];
}

struct ServerFlags {
  // The module to serve. `minisql serve` has none: it supervises all four.
  std::optional<Module> module;
  std::string listen;
  // Either the store, or the highest module that runs elsewhere, with its address. This process
  // holds all modules in between.
  std::string store;
  std::optional<Module> below;
  std::string below_address;

  size_t cache_mb = 128;
  size_t max_connections = 1'000;
  // Zero means the module's default.
  double idle_seconds = 0;
  std::string password;
  // `tls.authorities` vouch for clients, and `below_authorities` for the server below.
  rpc::Credentials tls;
  std::string below_authorities;
  std::string secret_file;

  // From the supervisor: descriptors of listening sockets, and of the pipe for heartbeats.
  std::vector<int> sockets;
  int heartbeat = -1;
};

// What a supervised server writes to its pipe.
inline constexpr char kAliveSignal = '.';
inline constexpr char kReadySignal = 'R';

// Parses the command line of `module`'s server or, given none, of `minisql serve`. Returns an exit
// status if the program should end, after it has printed help or what is wrong. Under `bazel run`
// it moves to the user's directory.
std::optional<int> ParseServerFlags(std::optional<Module> module, int argc, char** argv,
                                    ServerFlags* flags);

}  // namespace minisql::wiring

#endif  // MINISQL_WIRING_SERVER_FLAGS_H_
