// Opening and closing a connection.

#include <fcntl.h>
#include <sys/stat.h>
#include <unistd.h>

#include <cerrno>
#include <cstdlib>
#include <filesystem>
#include <utility>

#include "base/limits.h"
#include "clients/api/shared_endpoint.h"
#include "clients/sqlite/database.h"
#include "clients/sqlite/library.h"
#include "clients/sqlite/statement.h"
#include "clients/sqlite/utf16.h"
#include "frontend/api/minisql.h"
#include "wiring/store_uri.h"

namespace minisql::sqlite {
namespace {

// SQLite has no limit, and drivers that leave statements to a garbage collector need a high one.
constexpr size_t kMaxStatements = 1'000'000;

std::string FromUriOrEnvironment(const wiring::StoreUri& uri, std::string_view name,
                                 const char* variable) {
  const char* const inherited = std::getenv(variable);  // NOLINT(concurrency-mt-unsafe)
  return std::string(uri.Find(name).empty() && inherited != nullptr ? inherited : uri.Find(name));
}

// Makes sure that the file can be opened, and creates it empty as SQLite does.
bool ReachFile(Target& target, int flags) {
  std::error_code failure;
  target.name = std::filesystem::absolute(target.name, failure);
  if (failure) return false;
  const int link = (flags & SQLITE_OPEN_NOFOLLOW) != 0 ? O_NOFOLLOW : 0;
  const int create = (flags & SQLITE_OPEN_CREATE) != 0 ? O_CREAT : 0;
  constexpr int kQuietly = O_CLOEXEC | O_NONBLOCK | O_NOCTTY;
  int file =
      target.read_only ? -1 : open(target.name.c_str(), O_RDWR | kQuietly | link | create, 0644);
  if (file >= 0) return close(file) == 0;
  if (!target.read_only && errno == EISDIR) return false;
  file = open(target.name.c_str(), O_RDONLY | kQuietly | link);
  target.read_only = true;
  return file >= 0 && close(file) == 0;
}

int Open(sqlite3& db, const char* name, int flags, const char* vfs) {
  const int access = flags & (SQLITE_OPEN_READONLY | SQLITE_OPEN_READWRITE | SQLITE_OPEN_CREATE);
  if (access != SQLITE_OPEN_READONLY && (access & ~SQLITE_OPEN_CREATE) != SQLITE_OPEN_READWRITE)
    return db.Fail(SQLITE_MISUSE);
  wiring::StoreUri uri = {name == nullptr ? "" : name};
  if (wiring::StoreUri::IsUri(uri.path) &&
      ((flags & SQLITE_OPEN_URI) != 0 || Configuration().reads_uris)) {
    absl::StatusOr<wiring::StoreUri> parsed = wiring::StoreUri::Parse(uri.path);
    if (!parsed.ok()) return db.Fail(Translate(parsed.status()));
    uri = *std::move(parsed);
  }
  const std::string_view system = uri.Find("vfs").empty() && vfs != nullptr ? vfs : uri.Find("vfs");
  if (!system.empty() && !system.starts_with("unix") && system != "memdb")
    return db.Fail({SQLITE_ERROR, fmt::format("no such vfs: {}", system)});
  const std::string_view mode = uri.Find("mode");
  if ((mode == "rw" && access == SQLITE_OPEN_READONLY) ||
      (mode == "rwc" && (flags & SQLITE_OPEN_CREATE) == 0))
    return db.Fail({SQLITE_PERM, fmt::format("access mode not allowed: {}", mode)});
  if (mode == "rw") flags &= ~SQLITE_OPEN_CREATE;

  Target& target = db.target = {.name = uri.path,
                                .read_only = access == SQLITE_OPEN_READONLY || uri.is_read_only()};
  if (uri.path.empty() || uri.is_memory() || system == "memdb" ||
      (flags & SQLITE_OPEN_MEMORY) != 0) {
    const bool by_default =
        (flags & SQLITE_OPEN_SHAREDCACHE) != 0 ||
        (Configuration().shares_cache && (flags & SQLITE_OPEN_PRIVATECACHE) == 0);
    const bool shares = uri.Find("cache").empty() ? by_default : uri.Find("cache") == "shared";
    // Only through a URI does the name mean anything.
    const bool is_named = !uri.path.empty() && uri.path != name;
    if ((shares && is_named) || (system == "memdb" && uri.path.starts_with('/')))
      target.kind = Target::Kind::kSharedMemory;
  } else {
    target.kind = wiring::IsServerAddress(uri.path) ? Target::Kind::kServer : Target::Kind::kFile;
    target.user = FromUriOrEnvironment(uri, "user", "MINISQL_USER");
    target.password = FromUriOrEnvironment(uri, "password", "MINISQL_PASSWORD");
    if (target.kind == Target::Kind::kFile && !ReachFile(target, flags))
      return db.Fail(SQLITE_CANTOPEN);
    db.filename = target.name;
  }
  db.filename += '\0';
  for (const auto& [key, value] : uri.parameters)
    db.filename.append(key).append(1, '\0').append(value).append(1, '\0');
  // No file tells whether a server is there.
  return target.kind == Target::Kind::kServer || target.kind == Target::Kind::kSharedMemory
             ? db.Connect()
             : SQLITE_OK;
}

absl::StatusOr<std::shared_ptr<wiring::Endpoint>> Reach(const Target& target) {
  wiring::ConnectOptions options = {.max_statements = kMaxStatements,
                                    .max_cursors = kMaxStatements};
  if (target.kind == Target::Kind::kSharedMemory) return ConnectToNamedMemory(target.name, options);
  if (target.kind == Target::Kind::kMemory) return ConnectShared(":memory:", options);
  options.read_only = target.read_only;
  struct stat file = {};
  // An empty file is an empty database, but to be a store it would have to be written.
  if (target.read_only && stat(target.name.c_str(), &file) == 0 && file.st_size == 0)
    return ConnectShared(":memory:", options);
  return ConnectShared(target.name, options);
}

int Close(sqlite3* db, bool waits) {
  if (db == nullptr) return SQLITE_OK;
  return Releasing(db, [&] {
    if (db->is_closing) return SQLITE_MISUSE;
    if (!waits && (db->statements != nullptr || !db->blobs.empty() || db->backups != 0 ||
                   db->core.depth != 0))
      return db->Fail(
          {SQLITE_BUSY, "unable to close due to unfinalized statements or unfinished backups"});
    if ((db->traced_events & SQLITE_TRACE_CLOSE) != 0)
      db->tracer.function(SQLITE_TRACE_CLOSE, db->tracer.data, db, nullptr);
    db->is_closing = true;
    return SQLITE_OK;
  });
}

}  // namespace
}  // namespace minisql::sqlite

int sqlite3::Connect() {
  if (core.service != nullptr) return FailAsCore(core.FailUnusable(), "");
  if (is_closing || filename.empty()) return Fail(SQLITE_MISUSE);
  auto endpoint = minisql::sqlite::Reach(target);
  return endpoint.ok() ? MoveTo(*std::move(endpoint))
                       : Fail(minisql::sqlite::TranslateOpening(endpoint.status()));
}

int sqlite3::MoveTo(std::shared_ptr<minisql::wiring::Endpoint> endpoint) {
  minisql::sql::LoginRequest login;
  login.set_user(target.user);
  login.set_password(target.password);
  login.set_read_only(target.read_only);
  login.set_lock_wait_ms(busy_timeout_ms);
  login.set_settings(core.settings);
  const std::lock_guard lock(interrupt_mutex);
  // One that came through fork() unopened has nothing of its parent's.
  if (core.is_inherited()) core.generation = minisql::ForkGeneration();
  const absl::Status status = core.Open(std::move(endpoint), login);
  if (!status.ok()) return Fail(minisql::sqlite::TranslateOpening(status));
  ++store_number;
  return SQLITE_OK;
}

bool sqlite3::FinishClosing() {
  // All that an inherited one holds is the parent's.
  if (core.depth != 0 || active != 0 || backups != 0 || !blobs.empty() ||
      (core.is_inherited() && core.service != nullptr))
    return false;
  // Its statements may wait long for a garbage collector, and must not keep its locks meanwhile.
  if (core.service != nullptr) {
    const minisql::Counted call(core.depth);
    core.Logout();
  }
  core.service = nullptr;
  core.in_transaction = false;
  core.endpoint.reset();
  auxiliary.clear();
  core.host.reset();
  traced_events = 0;
  old_profiler = {};
  return statements == nullptr;
}

int sqlite3_open_v2(const char* filename, sqlite3** ppDb, int flags, const char* zVfs) {
  if (ppDb == nullptr) return SQLITE_MISUSE;
  sqlite3* const db = *ppDb = new (std::nothrow) sqlite3;
  if (db == nullptr) return SQLITE_NOMEM;
  db->is_serialized = (flags & SQLITE_OPEN_NOMUTEX) == 0;
  db->limits = minisql::sqlite::kHighestLimits;
  if ((flags & SQLITE_OPEN_EXRESCODE) != 0) db->code_mask = -1;
  return minisql::sqlite::Guarded(
      db, [&] { return minisql::sqlite::Open(*db, filename, flags, zVfs); });
}

int sqlite3_open(const char* filename, sqlite3** ppDb) {
  return sqlite3_open_v2(filename, ppDb, SQLITE_OPEN_READWRITE | SQLITE_OPEN_CREATE, nullptr);
}

int sqlite3_open16(const void* filename, sqlite3** ppDb) try {
  return sqlite3_open(
      filename == nullptr ? "" : minisql::sqlite::FromUtf16(filename, -1, SQLITE_UTF16).c_str(),
      ppDb);
} catch (const std::exception&) {
  if (ppDb != nullptr) *ppDb = nullptr;
  return SQLITE_NOMEM;
}

int sqlite3_close(sqlite3* db) { return minisql::sqlite::Close(db, /*waits=*/false); }

int sqlite3_close_v2(sqlite3* db) { return minisql::sqlite::Close(db, /*waits=*/true); }

void sqlite3_interrupt(sqlite3* db) {
  if (db == nullptr || db->core.is_inherited()) return;
  db->is_interrupted = true;
  const std::lock_guard lock(db->interrupt_mutex);
  minisql_cancel(&db->core);
}
