#include "wiring/other_stores.h"

#include <memory>
#include <string>
#include <utility>

#include "base/limits.h"
#include "base/memory_env.h"
#include "buffer_svc/service.h"
#include "catalog_svc/service.h"
#include "index_svc/service.h"

namespace minisql {
namespace {

constexpr size_t kCacheBytes = 16 * kMiB;

// From the bottom up, so that they close from the top down.
struct Modules {
  std::unique_ptr<Env> own_env;
  std::unique_ptr<buffer::BufferService> buffer;
  std::unique_ptr<index::IndexService> index;
  std::unique_ptr<catalog::CatalogService> catalog;
};

OtherStores::Opened Open(Env& env, std::unique_ptr<Env> own_env, const std::string& path,
                         uint64_t least_table_id) {
  const auto modules = std::make_shared<Modules>(std::move(own_env));
  ASSIGN_OR_RETURN(modules->buffer, buffer::OpenService(env, {.path = path}));
  ASSIGN_OR_RETURN(modules->index,
                   index::OpenService(env, *modules->buffer, {.cache_bytes = kCacheBytes}));
  ASSIGN_OR_RETURN(modules->catalog, catalog::OpenService(env, *modules->index,
                                                          {.sort_bytes = kCacheBytes,
                                                           .least_table_id = least_table_id}));
  return std::shared_ptr<catalog::CatalogService>(modules, modules->catalog.get());
}

// As in SQLite, an empty file may be there.
absl::Status RequireNew(Env& env, const std::string& path) {
  const absl::StatusOr<std::unique_ptr<File>> file =
      env.OpenAsAllowed(path, {.read_only = true, .wary = true});
  if (CodeOf(file.status()) == ErrorCode::kNotFound) return absl::OkStatus();
  RETURN_IF_ERROR(file.status());
  ASSIGN_OR_RETURN(const uint64_t size, (*file)->Size());
  return size == 0 ? absl::OkStatus() : Error(ErrorCode::kExists, "{} exists already", path);
}

}  // namespace

OtherStores OtherStoresOf(Env& env, bool in_files) {
  OtherStores stores = {.open_temporary = [&env] {
    std::unique_ptr<Env> scratch = NewScratchEnv(env);
    Env& files = *scratch;
    return Open(files, std::move(scratch), "temporary", OtherStores::kLeastTemporaryId);
  }};
  if (!in_files) return stores;
  stores.create = [&env](const std::string& path) -> OtherStores::Opened {
    RETURN_IF_ERROR(RequireNew(env, path));
    return Open(env, nullptr, path, 0);
  };
  return stores;
}

}  // namespace minisql
