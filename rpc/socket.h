// A server's sockets. We accept connections ourselves and hand them to gRPC, because gRPC can
// neither bound their number nor take a socket that was opened by another process.

#ifndef MINISQL_RPC_SOCKET_H_
#define MINISQL_RPC_SOCKET_H_

#include <sys/types.h>

#include <cstddef>
#include <cstdint>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include "base/error.h"
#include "rpc/address.h"

namespace minisql::rpc {

// Owns a file descriptor.
class Descriptor {
 public:
  explicit Descriptor(int number = -1) : number_(number) {}
  Descriptor(Descriptor&& other) noexcept : number_(other.Release()) {}
  Descriptor& operator=(Descriptor&& other) noexcept {
    std::swap(number_, other.number_);
    return *this;
  }
  ~Descriptor();

  bool valid() const { return number_ >= 0; }
  int get() const { return number_; }
  int Release() { return std::exchange(number_, -1); }

 private:
  int number_;
};

// kIo: "cannot ACTION SUBJECT: " and what errno says.
absl::Status SystemError(std::string_view action, std::string_view subject);

class ListeningSocket {
 public:
  // Who may connect to a Unix socket: its owner, or whomever the umask allows.
  enum class Reach { kOwner, kUmask };

  // Port 0 picks a free port. A Unix socket that a dead process left behind is replaced, and any
  // other file is not. The socket's file is removed with this object.
  static absl::StatusOr<ListeningSocket> Open(const Address& address, Reach reach = Reach::kOwner);
  // Takes over a socket that this process inherited.
  static absl::StatusOr<ListeningSocket> Adopt(int descriptor);

  ListeningSocket(ListeningSocket&&) = default;
  ~ListeningSocket();

  // With the port that it got.
  const Address& address() const { return address_; }
  int descriptor() const { return descriptor_.get(); }

  // Does not wait: the result is not valid if no client is there.
  Descriptor Accept() const;

 private:
  ListeningSocket(Descriptor descriptor, Address address, bool owns_file)
      : descriptor_(std::move(descriptor)), address_(std::move(address)), owns_file_(owns_file) {}

  Descriptor descriptor_;
  Address address_;
  bool owns_file_;
};

// Keeps track of connected sockets that another owns, and closes without telling us.
class SocketCensus {
 public:
  explicit SocketCensus(size_t limit) : limit_(limit) {}

  // False if the limit has been reached.
  bool Add(int descriptor);
  // Shuts down each socket that has had no room to write at any of the calls since `since_micros`,
  // if they span a second.
  void ShutDownFull(int64_t since_micros, int64_t now_micros);

 private:
  struct Entry {
    int descriptor;
    ino_t inode;  // Tells this socket from a later file with the same descriptor.
    int64_t writable_micros = 0;
  };

  const size_t limit_;
  std::vector<Entry> entries_;
};

}  // namespace minisql::rpc

#endif  // MINISQL_RPC_SOCKET_H_
