#include "wiring/other_stores.h"

#include <memory>
#include <string>
#include <utility>

#include "base/limits.h"
#include "base/memory_env.h"
#include "buffer_svc/service.h"
#include "catalog_svc/service.h"
#include "index_svc/service.h"
#include "wiring/store_uri.h"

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

OtherStores::Opened Open(Env& env, std::unique_ptr<Env> own_env, const buffer::StoreOptions& store,
                         uint64_t least_table_id) {
  const auto modules = std::make_shared<Modules>(std::move(own_env));
  buffer::SharedStore shared;
  if (modules->own_env != nullptr) {
    ASSIGN_OR_RETURN(shared.service, buffer::OpenService(env, store));
  } else {
    ASSIGN_OR_RETURN(shared, buffer::OpenShared(env, store));
  }
  modules->buffer = std::move(shared.service);
  ASSIGN_OR_RETURN(modules->index,
                   index::OpenService(env, *modules->buffer,
                                      {.cache_bytes = kCacheBytes, .peers = shared.peers}));
  ASSIGN_OR_RETURN(modules->catalog, catalog::OpenService(env, *modules->index,
                                                          {.sort_bytes = kCacheBytes,
                                                           .least_table_id = least_table_id}));
  return std::shared_ptr<catalog::CatalogService>(modules, modules->catalog.get());
}

OtherStores::Opened OpenScratch(Env& env, uint64_t least_table_id) {
  std::unique_ptr<Env> scratch = NewScratchEnv(env);
  Env& files = *scratch;
  return Open(files, std::move(scratch), {.path = "temporary"}, least_table_id);
}

OtherStores::Opened Attach(Env& env, bool in_files, const std::string& name, bool read_only,
                           std::string* file) {
  wiring::StoreUri uri = {name};
  if (wiring::StoreUri::IsUri(name)) {
    ASSIGN_OR_RETURN(uri, wiring::StoreUri::Parse(name));
  }
  if (uri.is_memory() && (uri.Find("cache") == "shared" || uri.Find("vfs") == "memdb"))
    return Error(ErrorCode::kUnsupported, "ATTACH of a shared memory database is not supported");
  if (uri.path.empty() || uri.is_memory()) return OpenScratch(env, 0);
  if (!in_files) {
    return Error(
        ErrorCode::kUnsupported,
        "ATTACH of a file is not supported on a server, whose files are not its clients' to name");
  }
  read_only |= uri.is_read_only();
  const bool must_exist = read_only || uri.Find("mode") == "rw";
  ASSIGN_OR_RETURN(std::shared_ptr<catalog::CatalogService> catalog,
                   Open(env, nullptr,
                        {.path = uri.path,
                         .if_missing = must_exist ? Env::IfMissing::kFail : Env::IfMissing::kCreate,
                         .read_only = read_only},
                        0));
  catalog::AuthenticateRequest login;
  catalog::AuthenticateResponse user;
  login.set_user("root");
  login.set_password(std::string(uri.Find("password")));
  login.set_read_only(read_only);
  RETURN_IF_ERROR(catalog->Authenticate({}, login, &user));
  ASSIGN_OR_RETURN(*file, env.RealPath(uri.path));
  return catalog;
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
  OtherStores stores = {
      .open_temporary = [&env] { return OpenScratch(env, OtherStores::kLeastTemporaryId); },
      .attach = [&env, in_files](
                    const std::string& name, bool read_only,
                    std::string* file) { return Attach(env, in_files, name, read_only, file); }};
  if (!in_files) return stores;
  stores.create = [&env](const std::string& path) -> OtherStores::Opened {
    RETURN_IF_ERROR(RequireNew(env, path));
    return Open(env, nullptr, {.path = path}, 0);
  };
  return stores;
}

}  // namespace minisql
