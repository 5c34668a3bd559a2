// Puts any of the three transports in front of a service of this process, for tests.

#ifndef MINISQL_RPC_LOOPBACK_H_
#define MINISQL_RPC_LOOPBACK_H_

#include <memory>
#include <string>

#include "rpc/interface.h"

namespace minisql::rpc {

enum class Transport { kDirect, kWire, kGrpc };

inline constexpr Transport kTransports[] = {Transport::kDirect, Transport::kWire, Transport::kGrpc};

std::string NameOf(Transport transport);

// Null for kDirect. For kGrpc the channel owns a server, on a free port of 127.0.0.1 and behind a
// random secret. `service` must outlive the channel.
std::unique_ptr<Channel> LoopbackTo(Service& service, Transport transport);

}  // namespace minisql::rpc

#endif  // MINISQL_RPC_LOOPBACK_H_
