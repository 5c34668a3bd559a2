// What gRPC alone costs: a unary call that carries a few bytes to another process and back.

#ifndef MINISQL_BENCH_BARE_GRPC_H_
#define MINISQL_BENCH_BARE_GRPC_H_

#include <functional>
#include <string>

namespace minisql::bench {

// Answers each call with its own request, on a free loopback port and on a Unix socket, until the
// process is killed. It prints the first address as `minisql serve` does.
[[noreturn]] void ServeEcho(const std::string& socket_path);

// Gives a function that makes one round trip to `address`, in gRPC's own notation.
std::function<void()> EchoCaller(const std::string& address);

}  // namespace minisql::bench

#endif  // MINISQL_BENCH_BARE_GRPC_H_
