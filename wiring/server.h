// A server process: one module behind gRPC, with any of the modules below it.

#ifndef MINISQL_WIRING_SERVER_H_
#define MINISQL_WIRING_SERVER_H_

#include <csignal>
#include <string_view>

#include "base/error.h"
#include "rpc/socket.h"
#include "wiring/server_flags.h"

namespace minisql::wiring {

// The whole of main() for `module`'s server.
int ServerMain(Module module, int argc, char** argv);

// Serves `flags.module` until a signal asks it to stop. Call it before any thread is started.
absl::Status RunServer(const ServerFlags& flags);

// The rest is what the supervisor has in common with a server.

// Checks all that can be checked before a store is created, and opens the socket of `--listen`.
absl::StatusOr<rpc::ListeningSocket> Listen(const ServerFlags& flags);

// Prints "listening on ADDRESS", spelled as it was in `--listen`.
void Announce(const ServerFlags& flags, const rpc::Address& address);

// Readies a process for serving, and gives the signals that ask it to stop, now blocked.
sigset_t PrepareProcess();

// Prints a failure, and gives the exit status.
int ExitStatusOf(const absl::Status& status);

// Writes a line to standard error.
void Log(std::string_view who, std::string_view text);

}  // namespace minisql::wiring

#endif  // MINISQL_WIRING_SERVER_H_
