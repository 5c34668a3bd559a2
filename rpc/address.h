#ifndef MINISQL_RPC_ADDRESS_H_
#define MINISQL_RPC_ADDRESS_H_

#include <cstdint>
#include <string>
#include <string_view>

#include "base/error.h"

namespace minisql::rpc {

// Where a server listens: a Unix socket, or a host and a port.
struct Address {
  static constexpr std::string_view kTcpPrefix = "grpc://";
  static constexpr std::string_view kUnixPrefix = "unix:";

  // Reads `unix:PATH`, `grpc://HOST:PORT` or `HOST:PORT`. An IPv6 host goes in brackets.
  static absl::StatusOr<Address> Parse(std::string_view text);

  bool is_unix() const { return !path.empty(); }
  // Whether traffic stays on this machine. It goes by the spelling alone, because what a name
  // resolves to can change between the check and the connection.
  bool is_local() const;
  // `host`, but 127.0.0.1 for "localhost", so that no resolver has a say in what is local.
  std::string NumericHost() const;
  std::string HostAndPort() const;
  // With its prefix.
  std::string ToString() const;

  std::string path;
  std::string host;
  uint16_t port = 0;
};

}  // namespace minisql::rpc

#endif  // MINISQL_RPC_ADDRESS_H_
