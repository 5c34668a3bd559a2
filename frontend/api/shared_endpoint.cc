#include "frontend/api/shared_endpoint.h"

#include <sys/stat.h>
#include <unistd.h>

#include <map>
#include <mutex>
#include <optional>
#include <tuple>

namespace minisql {
namespace {

// The process is part of it, because a child must not write through its parent's pool.
using StoreId = std::tuple<pid_t, dev_t, ino_t>;

std::optional<StoreId> Identify(const std::string& path) {
  struct stat file = {};
  if (stat(path.c_str(), &file) != 0) return std::nullopt;
  return StoreId(getpid(), file.st_dev, file.st_ino);
}

struct OpenStores {
  // Held while a store opens and closes too, so that neither finds the file locked by the other.
  std::mutex mutex;
  std::map<StoreId, std::shared_ptr<wiring::Endpoint>> endpoints;
};

// Never destroyed, since connections may be closed while the program exits.
OpenStores& Stores() {
  static auto* const stores = new OpenStores;
  return *stores;
}

}  // namespace

absl::StatusOr<std::shared_ptr<wiring::Endpoint>> ConnectShared(
    const std::string& target, const wiring::ConnectOptions& options) {
  if (target == ":memory:" || wiring::IsServerAddress(target)) {
    return wiring::Connect(target, options);
  }
  OpenStores& stores = Stores();
  const std::lock_guard lock(stores.mutex);
  std::optional<StoreId> id = Identify(target);
  if (!id || !stores.endpoints.contains(*id)) {
    ASSIGN_OR_RETURN(std::shared_ptr<wiring::Endpoint> opened, wiring::Connect(target, options));
    id = Identify(target);
    if (!id || !opened->server_address().empty()) return opened;
    stores.endpoints[*id] = std::move(opened);
  }
  std::shared_ptr<wiring::Endpoint> endpoint = stores.endpoints[*id];
  wiring::Endpoint* const pointer = endpoint.get();
  auto release = [&stores, id = *id, endpoint = std::move(endpoint)](wiring::Endpoint*) mutable {
    const std::lock_guard closing(stores.mutex);
    endpoint.reset();
    if (stores.endpoints[id].use_count() == 1) stores.endpoints.erase(id);
  };
  return std::shared_ptr<wiring::Endpoint>(pointer, std::move(release));
}

}  // namespace minisql
