// The callbacks that watch and steer a connection.

#include <algorithm>
#include <cstdint>
#include <string>
#include <utility>

#include "base/error_detail.h"
#include "base/text/name.h"
#include "clients/sqlite/database.h"
#include "clients/sqlite/tokens.h"
#include "clients/sqlite/utf16.h"

using minisql::Host;
using minisql::sqlite::Guarded;

namespace minisql::sqlite {
namespace {

using Authorizer = int (*)(void*, int, const char*, const char*, const char*, const char*);

// The engine asks about once for each batch of rows.
constexpr int kStepsOfBatch = 1000;

int CodeOf(const Access& access) {
  // In the order of Access::Action, and then as they are for the temporary database.
  constexpr std::pair<int, int> kCodes[] = {{SQLITE_SELECT, 0},
                                            {SQLITE_RECURSIVE, 0},
                                            {SQLITE_READ, 0},
                                            {SQLITE_FUNCTION, 0},
                                            {SQLITE_INSERT, 0},
                                            {SQLITE_UPDATE, 0},
                                            {SQLITE_DELETE, 0},
                                            {SQLITE_CREATE_TABLE, SQLITE_CREATE_TEMP_TABLE},
                                            {SQLITE_CREATE_VIEW, SQLITE_CREATE_TEMP_VIEW},
                                            {SQLITE_DROP_TABLE, SQLITE_DROP_TEMP_TABLE},
                                            {SQLITE_DROP_VIEW, SQLITE_DROP_TEMP_VIEW},
                                            {SQLITE_CREATE_INDEX, SQLITE_CREATE_TEMP_INDEX},
                                            {SQLITE_CREATE_TRIGGER, SQLITE_CREATE_TEMP_TRIGGER},
                                            {SQLITE_DROP_INDEX, SQLITE_DROP_TEMP_INDEX},
                                            {SQLITE_DROP_TRIGGER, SQLITE_DROP_TEMP_TRIGGER},
                                            {SQLITE_ALTER_TABLE, 0},
                                            {SQLITE_REINDEX, 0},
                                            {SQLITE_ANALYZE, 0},
                                            {SQLITE_PRAGMA, 0},
                                            {SQLITE_TRANSACTION, 0},
                                            {SQLITE_SAVEPOINT, 0},
                                            {SQLITE_ATTACH, 0},
                                            {SQLITE_DETACH, 0}};
  static_assert(std::size(kCodes) == static_cast<size_t>(Access::Action::kDetach) + 1);
  const auto [code, temporary] = kCodes[static_cast<size_t>(access.action)];
  return temporary != 0 && access.database == "temp" ? temporary : code;
}

absl::StatusOr<Verdict> Ask(Authorizer authorizer, void* data, const Access& access) {
  const std::string_view parts[] = {access.name, access.part, access.database, access.through};
  std::string copies[std::size(parts)];
  const auto text = [&](size_t i) {
    return parts[i].data() == nullptr ? nullptr : copies[i].assign(parts[i]).c_str();
  };
  const int answer = authorizer(data, CodeOf(access), text(0), text(1), text(2), text(3));
  if (answer == SQLITE_OK) return Verdict::kAllow;
  if (answer == SQLITE_DENY) return Verdict::kDeny;
  if (answer == SQLITE_IGNORE) return Verdict::kIgnore;
  return Error(ErrorCode::kInvalid, "authorizer malfunction");
}

// The first name in `sql` that a server would take for its own function or collation, or empty.
std::string_view FindOwnName(const Host& host, std::string_view sql) {
  Tokens tokens(sql);
  std::string_view before;
  for (Token token = tokens.Next(); token.kind != Token::Kind::kEnd; token = tokens.Next()) {
    if (token.kind == Token::Kind::kSpace) continue;
    const std::string_view word = token.kind == Token::Kind::kQuoted
                                      ? token.text.substr(1, token.text.size() - 2)
                                      : token.text;
    const bool is_operator =
        token.kind == Token::Kind::kWord &&
        (SameName(word, "REGEXP") || SameName(word, "LIKE") || SameName(word, "GLOB"));
    if (is_operator && host.HasFunctionNamed(word)) return word;
    if (token.text == "(" && host.HasFunctionNamed(before)) return before;
    if (SameName(before, "COLLATE") && host.DefinesCollation(word)) return word;
    before = word;
  }
  return {};
}

// Sets one of the host's hooks, and gives the data of the one before.
template <typename Hook, typename Callback>
void* SetHook(sqlite3* db, Hook Host::Hooks::* hook, bool is_set, const Callback& callback,
              void* sqlite3::* kept, void* data) {
  void* before = nullptr;
  Guarded(db, [&] {
    before = std::exchange(db->*kept, data);
    if (is_set || db->core.host != nullptr)
      db->core.UseHost().hooks.*hook = is_set ? Hook(callback) : nullptr;
    return SQLITE_OK;
  });
  return before;
}

int SetBusyTimeout(sqlite3& db, int milliseconds) {
  db.busy_timeout_ms = milliseconds;
  return db.core.service == nullptr ? SQLITE_OK
                                    : db.Run(fmt::format("PRAGMA busy_timeout = {}", milliseconds));
}

}  // namespace
}  // namespace minisql::sqlite

int sqlite3::RequireCallbacks(std::string_view sql) {
  if (!dead_hooks.empty()) [[unlikely]]
    return Refuse(*dead_hooks.begin());
  if (core.host == nullptr || !core.is_remote()) return SQLITE_OK;
  const Host::Hooks& hooks = core.host->hooks;
  const std::string_view name = hooks.authorize       ? "sqlite3_set_authorizer"
                                : hooks.row_changed   ? "sqlite3_update_hook"
                                : hooks.allows_commit ? "sqlite3_commit_hook"
                                : hooks.rolled_back   ? "sqlite3_rollback_hook"
                                                    : minisql::sqlite::FindOwnName(*core.host, sql);
  if (name.empty()) return SQLITE_OK;
  return Fail({SQLITE_ERROR,
               fmt::format("{} is a callback of this program, and a server cannot call it", name)});
}

bool sqlite3::Progress(int steps) {
  if (progress_handler.function == nullptr) return true;
  progress_steps += steps;
  if (progress_steps < progress_interval) return true;
  progress_steps = 0;
  return progress_handler.function(progress_handler.data) == 0;
}

void sqlite3_progress_handler(sqlite3* db, int interval, int (*handler)(void*), void* data) {
  Guarded(db, [&] {
    db->progress_handler = {interval > 0 ? handler : nullptr, data};
    db->progress_interval = interval;
    if (handler != nullptr && !db->core.UseHost().hooks.goes_on)
      db->core.host->hooks.goes_on = [db] { return db->Progress(minisql::sqlite::kStepsOfBatch); };
    return SQLITE_OK;
  });
}

int sqlite3_busy_handler(sqlite3* db, int (*handler)(void*, int), void* data) {
  return Guarded(db, [&] {
    db->busy_handler = {handler, data};
    return minisql::sqlite::SetBusyTimeout(*db, 0);
  });
}

int sqlite3_busy_timeout(sqlite3* db, int ms) {
  return Guarded(db, [&] {
    db->busy_handler = {};
    return minisql::sqlite::SetBusyTimeout(*db, std::max(ms, 0));
  });
}

int sqlite3_set_authorizer(sqlite3* db, minisql::sqlite::Authorizer xAuth, void* pUserData) {
  return Guarded(db, [&] {
    if (xAuth == nullptr && db->core.host == nullptr) return SQLITE_OK;
    // A store that does not open says so at the first statement.
    if (xAuth != nullptr && db->EnsureOpen() == SQLITE_OK && db->core.is_remote())
      return db->Fail(
          {SQLITE_ERROR,
           "sqlite3_set_authorizer sets a callback of this program, and a server cannot call it"});
    Host& host = db->core.UseHost();
    host.hooks.authorize = nullptr;
    if (xAuth != nullptr)
      host.hooks.authorize = [=](const minisql::Access& access) {
        return minisql::sqlite::Ask(xAuth, pUserData, access);
      };
    host.ExpirePlans();
    return db->Succeed();
  });
}

void* sqlite3_commit_hook(sqlite3* db, int (*hook)(void*), void* data) {
  return minisql::sqlite::SetHook(
      db, &Host::Hooks::allows_commit, hook != nullptr, [=] { return hook(data) == 0; },
      &sqlite3::commit_data, data);
}

void* sqlite3_rollback_hook(sqlite3* db, void (*hook)(void*), void* data) {
  return minisql::sqlite::SetHook(
      db, &Host::Hooks::rolled_back, hook != nullptr, [=] { hook(data); }, &sqlite3::rollback_data,
      data);
}

void* sqlite3_update_hook(sqlite3* db,
                          void (*hook)(void*, int, const char*, const char*, sqlite3_int64),
                          void* data) {
  const auto tell = [=](Host::RowChange change, std::string_view database, std::string_view table,
                        int64_t row) {
    constexpr int kCodes[] = {SQLITE_INSERT, SQLITE_UPDATE, SQLITE_DELETE};
    hook(data, kCodes[static_cast<size_t>(change)], std::string(database).c_str(),
         std::string(table).c_str(), row);
  };
  const minisql::sqlite::Lock lock(*db);
  void* const before = minisql::sqlite::SetHook(db, &Host::Hooks::row_changed, hook != nullptr,
                                                tell, &sqlite3::update_data, data);
  if (db->core.host != nullptr) db->core.host->ExpirePlans();
  return before;
}

int sqlite3_collation_needed(sqlite3* db, void* data,
                             void (*hook)(void*, sqlite3*, int eTextRep, const char*)) {
  return Guarded(db, [&] {
    db->core.UseHost().hooks.needs_collation = [=](std::string_view name) {
      if (hook != nullptr) hook(data, db, SQLITE_UTF8, std::string(name).c_str());
    };
    return SQLITE_OK;
  });
}

int sqlite3_collation_needed16(sqlite3* db, void* data,
                               void (*hook)(void*, sqlite3*, int eTextRep, const void*)) {
  return Guarded(db, [&] {
    db->core.UseHost().hooks.needs_collation = [=](std::string_view name) {
      if (hook != nullptr)
        hook(data, db, SQLITE_UTF8, minisql::sqlite::ToUtf16(name, SQLITE_UTF16).c_str());
    };
    return SQLITE_OK;
  });
}

int sqlite3_trace_v2(sqlite3* db, unsigned uMask, int (*xCallback)(unsigned, void*, void*, void*),
                     void* pCtx) {
  return Guarded(db, [&] {
    db->tracer = {xCallback, pCtx};
    db->traced_events = xCallback == nullptr ? 0 : uMask;
    db->old_tracer = {};
    return SQLITE_OK;
  });
}

void* sqlite3_trace(sqlite3* db, void (*xTrace)(void*, const char*), void* data) {
  const minisql::sqlite::Lock lock(*db);
  db->traced_events = 0;
  return std::exchange(db->old_tracer, {xTrace, data}).data;
}

void* sqlite3_profile(sqlite3* db, void (*xProfile)(void*, const char*, sqlite3_uint64),
                      void* data) {
  const minisql::sqlite::Lock lock(*db);
  return std::exchange(db->old_profiler, {xProfile, data}).data;
}

// No connection ever waits for another's lock on a table, so the time to call back is now.
int sqlite3_unlock_notify(sqlite3*, void (*xNotify)(void** apArg, int nArg), void* pNotifyArg) {
  if (xNotify != nullptr) xNotify(&pNotifyArg, 1);
  return SQLITE_OK;
}
