// Who may call a server, and how a caller knows the server.

#ifndef MINISQL_RPC_ACCESS_H_
#define MINISQL_RPC_ACCESS_H_

#include <string>

#include "base/error.h"
#include "rpc/address.h"

namespace minisql::rpc {

// What one end of a connection shows, and what it asks of the other. Any part may be empty.
struct Credentials {
  // Paths of PEM files: this end's certificate chain and key, and the authorities that it trusts.
  // A server with authorities admits only clients that have a certificate from one of them.
  std::string certificate;
  std::string key;
  std::string authorities;
  // A server that has one admits only calls that bring it.
  std::string secret;
};

// Whether the service asks for a login by itself, or trusts whoever reaches it.
enum class Guard { kLogin, kNone };

// Fails with kPermission unless a server may listen at `address`. Away from loopback it needs TLS.
// Over TCP, a service with no login needs a secret or clients' certificates. TLS applies to TCP
// alone: the file system guards a Unix socket.
absl::Status CheckMayListen(const Address& address, const Credentials& credentials, Guard guard);

bool ClientUsesTls(const Address& address, const Credentials& credentials);

// The contents of the three files.
struct Pems {
  std::string certificate;
  std::string key;
  std::string authorities;
};

// Reads the files, and checks that they hold what they should, that the key fits the certificate,
// and that the secret can travel in a header. gRPC would only log such faults, or abort.
absl::StatusOr<Pems> LoadCredentials(const Credentials& credentials);

// The file's content without the white space around it.
absl::StatusOr<std::string> ReadSecret(const std::string& path);

// Its time does not depend on where the two differ.
bool SameSecret(std::string_view expected, std::string_view given);

}  // namespace minisql::rpc

#endif  // MINISQL_RPC_ACCESS_H_
