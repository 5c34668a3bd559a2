// How `minisql STORE` finds the server of a store: the file STORE-server names its address.
//
// The file counts only while the server holds a lock on it, so one that a crash left behind does no
// harm. The lock on the store itself would not do, for it is free while the buffer service
// restarts, and a shell that took it then would shut the server out.

#ifndef MINISQL_WIRING_SERVER_NOTICE_H_
#define MINISQL_WIRING_SERVER_NOTICE_H_

#include <optional>
#include <string>
#include <utility>

#include "base/error.h"
#include "rpc/socket.h"

namespace minisql::wiring {

// Keeps the file for as long as it lives.
class ServerNotice {
 public:
  // Fails with kBusy if the store is being served. The store need not exist yet.
  static absl::StatusOr<ServerNotice> Post(const std::string& store, const std::string& address);
  // The address of the store's server, if it has one.
  static std::optional<std::string> Find(const std::string& store);

  ServerNotice(ServerNotice&&) = default;
  ~ServerNotice();

  // What a server that crashed had posted, or empty.
  const std::string& stale_address() const { return stale_address_; }

 private:
  ServerNotice(rpc::Descriptor file, std::string path, std::string stale_address)
      : file_(std::move(file)), path_(std::move(path)), stale_address_(std::move(stale_address)) {}

  rpc::Descriptor file_;
  std::string path_;
  std::string stale_address_;
};

}  // namespace minisql::wiring

#endif  // MINISQL_WIRING_SERVER_NOTICE_H_
