#include "clients/api/shared_endpoint.h"

#include <sys/stat.h>

#include <map>
#include <optional>
#include <tuple>
#include <utility>

#include "base/fork.h"
#include "base/mutex.h"

namespace minisql {
namespace {

// How a store was opened. Each serves the connections that ask for it or for a later one.
enum class Mode { kReadWrite, kReadOnly, kSalvage };

using StoreId = std::tuple<dev_t, ino_t, Mode>;

std::optional<StoreId> Identify(const std::string& path, Mode mode) {
  struct stat file = {};
  if (stat(path.c_str(), &file) != 0) return std::nullopt;
  return StoreId(file.st_dev, file.st_ino, mode);
}

struct OpenStores {
  using Endpoints = std::map<StoreId, std::shared_ptr<wiring::Endpoint>>;

  Endpoints::iterator Find(const std::string& path, Mode mode)
      ABSL_EXCLUSIVE_LOCKS_REQUIRED(mutex) {
    const std::optional<StoreId> id = Identify(path, mode);
    if (!id) return endpoints.end();
    const auto first =
        endpoints.lower_bound({std::get<0>(*id), std::get<1>(*id), Mode::kReadWrite});
    return first != endpoints.end() && first->first <= *id ? first : endpoints.end();
  }

  const uint32_t generation = ForkGeneration();
  // Held while a store opens and closes too, so that neither finds the file locked by the other.
  Mutex mutex;
  Endpoints endpoints ABSL_GUARDED_BY(mutex);
  std::map<std::string, std::weak_ptr<wiring::Endpoint>> in_memory ABSL_GUARDED_BY(mutex);
};

// Never destroyed, since connections may be closed while the program exits. A child starts anew:
// it must not write through its parent's pool, and the mutex may have been held at the fork.
OpenStores& Stores() {
  static constinit OpenStores* stores = nullptr;
  const ForkBarrier barrier;
  if (stores == nullptr || stores->generation != ForkGeneration()) stores = new OpenStores;
  return *stores;
}

}  // namespace

absl::StatusOr<std::shared_ptr<wiring::Endpoint>> ConnectShared(
    const std::string& target, const wiring::ConnectOptions& options) {
  if (target == ":memory:" || wiring::IsServerAddress(target)) {
    return wiring::Connect(target, options);
  }
  const Mode mode = options.salvage     ? Mode::kSalvage
                    : options.read_only ? Mode::kReadOnly
                                        : Mode::kReadWrite;
  OpenStores& stores = Stores();
  const MutexLock lock(stores.mutex);
  auto found = stores.Find(target, mode);
  if (found == stores.endpoints.end()) {
    ASSIGN_OR_RETURN(std::shared_ptr<wiring::Endpoint> opened, wiring::Connect(target, options));
    const std::optional<StoreId> id = Identify(target, mode);
    if (!id || !opened->server_address().empty()) return opened;
    found = stores.endpoints.try_emplace(*id, std::move(opened)).first;
  }
  wiring::Endpoint* const pointer = found->second.get();
  auto release = [&stores, found, endpoint = found->second](wiring::Endpoint*) mutable {
    const MutexLock closing(stores.mutex);
    endpoint.reset();
    if (found->second.use_count() == 1) stores.endpoints.erase(found);
  };
  const MutexUnlock unlock(stores.mutex);  // Without memory, the next line calls `release`.
  return std::shared_ptr<wiring::Endpoint>(pointer, std::move(release));
}

absl::StatusOr<std::shared_ptr<wiring::Endpoint>> ConnectToNamedMemory(
    const std::string& name, const wiring::ConnectOptions& options) {
  OpenStores& stores = Stores();
  const MutexLock lock(stores.mutex);
  std::erase_if(stores.in_memory, [](const auto& entry) { return entry.second.expired(); });
  std::weak_ptr<wiring::Endpoint>& known = stores.in_memory[name];
  std::shared_ptr<wiring::Endpoint> endpoint = known.lock();
  if (endpoint == nullptr) {
    ASSIGN_OR_RETURN(endpoint, wiring::Connect(":memory:", options));
    known = endpoint;
  }
  return endpoint;
}

}  // namespace minisql
