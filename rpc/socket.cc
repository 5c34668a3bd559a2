#include "rpc/socket.h"

#include <fcntl.h>
#include <netdb.h>
#include <netinet/in.h>
#include <netinet/tcp.h>
#include <poll.h>
#include <sys/socket.h>
#include <sys/stat.h>
#include <sys/un.h>
#include <unistd.h>

#include <algorithm>
#include <cerrno>
#include <cstdlib>
#include <memory>
#include <system_error>

namespace minisql::rpc {
namespace {

constexpr int kFlags = SOCK_NONBLOCK | SOCK_CLOEXEC;
constexpr int kOn = 1;

ino_t InodeOf(int descriptor) {
  struct stat info = {};
  return fstat(descriptor, &info) == 0 && S_ISSOCK(info.st_mode) ? info.st_ino : 0;
}

bool IsAbandoned(const sockaddr_un& name) {
  struct stat info = {};
  if (lstat(name.sun_path, &info) != 0 || !S_ISSOCK(info.st_mode)) return false;
  const Descriptor probe(socket(AF_UNIX, SOCK_STREAM | kFlags, 0));
  return connect(probe.get(), reinterpret_cast<const sockaddr*>(&name), sizeof name) != 0 &&
         errno == ECONNREFUSED;
}

absl::StatusOr<Descriptor> BindUnix(const Address& address, ListeningSocket::Reach reach) {
  sockaddr_un name = {.sun_family = AF_UNIX};
  address.path.copy(name.sun_path, sizeof name.sun_path - 1);
  if (IsAbandoned(name)) unlink(name.sun_path);
  Descriptor bound(socket(AF_UNIX, SOCK_STREAM | kFlags, 0));
  // Linux gives the file the socket's mode, so it is never open to others, even for a moment.
  if (!bound.valid() ||
      (reach == ListeningSocket::Reach::kOwner && fchmod(bound.get(), 0600) != 0) ||
      bind(bound.get(), reinterpret_cast<const sockaddr*>(&name), sizeof name) != 0) {
    return SystemError("listen on", address.ToString());
  }
  return bound;
}

absl::StatusOr<Descriptor> BindTcp(const Address& address) {
  const addrinfo hints = {.ai_flags = AI_NUMERICSERV, .ai_socktype = SOCK_STREAM};
  addrinfo* found = nullptr;
  if (const int failure = getaddrinfo(address.NumericHost().c_str(),
                                      std::to_string(address.port).c_str(), &hints, &found)) {
    return Error(ErrorCode::kIo, "cannot resolve {}: {}", address.host, gai_strerror(failure));
  }
  const std::unique_ptr<addrinfo, void (*)(addrinfo*)> owner(found, freeaddrinfo);
  Descriptor bound(socket(found->ai_family, SOCK_STREAM | kFlags, 0));
  if (!bound.valid() || setsockopt(bound.get(), SOL_SOCKET, SO_REUSEADDR, &kOn, sizeof kOn) != 0 ||
      bind(bound.get(), found->ai_addr, found->ai_addrlen) != 0) {
    return SystemError("listen on", address.HostAndPort());
  }
  return bound;
}

absl::StatusOr<Address> AddressOf(int descriptor) {
  sockaddr_storage storage = {};
  auto* name = reinterpret_cast<sockaddr*>(&storage);
  socklen_t size = sizeof storage;
  if (getsockname(descriptor, name, &size) != 0) return SystemError("examine", "a socket");
  if (name->sa_family == AF_UNIX) {
    return Address{.path = reinterpret_cast<const sockaddr_un*>(name)->sun_path};
  }
  char host[NI_MAXHOST];
  char port[NI_MAXSERV];
  if (getnameinfo(name, size, host, sizeof host, port, sizeof port,
                  NI_NUMERICHOST | NI_NUMERICSERV) != 0) {
    return Error(ErrorCode::kIo, "a socket is neither a Unix nor a TCP socket");
  }
  return Address{.host = host, .port = static_cast<uint16_t>(std::atoi(port))};
}

}  // namespace

Descriptor::~Descriptor() {
  if (valid()) close(number_);
}

absl::Status SystemError(std::string_view action, std::string_view subject) {
  return Error(ErrorCode::kIo, "cannot {} {}: {}", action, subject,
               std::generic_category().message(errno));
}

absl::StatusOr<ListeningSocket> ListeningSocket::Open(const Address& address, Reach reach) {
  ASSIGN_OR_RETURN(Descriptor bound,
                   address.is_unix() ? BindUnix(address, reach) : BindTcp(address));
  ListeningSocket result(std::move(bound), address, address.is_unix());
  if (listen(result.descriptor(), SOMAXCONN) != 0)
    return SystemError("listen on", address.ToString());
  ASSIGN_OR_RETURN(const Address actual, AddressOf(result.descriptor()));
  result.address_.port = actual.port;
  return result;
}

absl::StatusOr<ListeningSocket> ListeningSocket::Adopt(int descriptor) {
  ASSIGN_OR_RETURN(Address address, AddressOf(descriptor));
  if (fcntl(descriptor, F_SETFL, O_NONBLOCK) != 0) return SystemError("adopt", "a socket");
  return ListeningSocket(Descriptor(descriptor), std::move(address), /*owns_file=*/false);
}

ListeningSocket::~ListeningSocket() {
  if (descriptor_.valid() && owns_file_) unlink(address_.path.c_str());
}

Descriptor ListeningSocket::Accept() const {
  Descriptor client(accept4(descriptor(), nullptr, nullptr, kFlags));
  if (client.valid() && !address_.is_unix()) {
    setsockopt(client.get(), IPPROTO_TCP, TCP_NODELAY, &kOn, sizeof kOn);
  }
  if (client.valid() && address_.is_unix()) {
    // With room for a whole batch, its sender need not be woken for each part. The system may give
    // less.
    constexpr int kSendBytes = 1 << 20;
    setsockopt(client.get(), SOL_SOCKET, SO_SNDBUF, &kSendBytes, sizeof kSendBytes);
  }
  return client;
}

bool SocketCensus::Add(int descriptor) {
  const bool full = entries_.size() >= limit_;
  std::erase_if(entries_, [&](const Entry& entry) {
    return entry.descriptor == descriptor || (full && InodeOf(entry.descriptor) != entry.inode);
  });
  if (entries_.size() >= limit_) return false;
  entries_.push_back({descriptor, InodeOf(descriptor)});
  return true;
}

void SocketCensus::ShutDownFull(int64_t since_micros, int64_t now_micros) {
  for (Entry& entry : entries_) {
    // Through a copy, since the owner may close the descriptor at any moment.
    const Descriptor copy(fcntl(entry.descriptor, F_DUPFD_CLOEXEC, 0));
    if (InodeOf(copy.get()) != entry.inode) continue;
    if (pollfd room = {.fd = copy.get(), .events = POLLOUT}; poll(&room, 1, 0) != 0) {
      entry.writable_micros = now_micros;
    } else if (now_micros - std::max(entry.writable_micros, since_micros) >= 1'000'000) {
      shutdown(copy.get(), SHUT_RDWR);
    }
  }
}

}  // namespace minisql::rpc
