// libminisql-grpc.so is the part of the library that needs gRPC, and with it some twenty other
// libraries. libminisql.so loads it when a server is first opened.

#ifndef MINISQL_CLIENTS_API_GRPC_PLUGIN_H_
#define MINISQL_CLIENTS_API_GRPC_PLUGIN_H_

#include "wiring/server_channel.h"

namespace minisql {

inline constexpr char kGrpcPluginFile[] = "libminisql-grpc.so";
inline constexpr char kGrpcPluginSymbol[] = "minisql_grpc_plugin";

// The one thing that it exports.
struct GrpcPlugin {
  // C++ objects pass between the two files, so they must be of one release. It stays first.
  const char* version;
  decltype(wiring::OpenServerChannel)* open_channel;
};

}  // namespace minisql

#endif  // MINISQL_CLIENTS_API_GRPC_PLUGIN_H_
