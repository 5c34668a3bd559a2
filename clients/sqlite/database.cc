// A connection's errors, counters and settings.

#include "clients/sqlite/database.h"

#include <algorithm>
#include <cstdarg>
#include <utility>

#include "base/text/name.h"
#include "clients/sqlite/library.h"
#include "clients/sqlite/statement.h"
#include "clients/sqlite/utf16.h"
#include "frontend/api/minisql.h"
#include "frontend/parser/quote.h"

using minisql::sqlite::Guarded;
using minisql::sqlite::Lock;
using minisql::sqlite::LockIfFree;
using minisql::sqlite::OwnStatement;

namespace minisql::sqlite {
namespace {

// While it lives, the connection's host is quiet.
class Quiet {
 public:
  explicit Quiet(const sqlite3& db)
      : host_(db.core.host.get()),
        before_(host_ != nullptr && std::exchange(host_->is_quiet, true)) {}
  ~Quiet() {
    if (host_ != nullptr) host_->is_quiet = before_;
  }
  Quiet(const Quiet&) = delete;
  Quiet& operator=(const Quiet&) = delete;

 private:
  Host* const host_;
  const bool before_;
};

// An option of sqlite3_db_config() that is on or off: through a pragma, or for good.
struct Option {
  int code;
  const char* pragma;
  bool is_on;
};

constexpr Option kOptions[] = {
    {SQLITE_DBCONFIG_ENABLE_FKEY, "foreign_keys"},
    {SQLITE_DBCONFIG_LEGACY_ALTER_TABLE, "legacy_alter_table"},
    {SQLITE_DBCONFIG_ENABLE_TRIGGER, nullptr, true},
    {SQLITE_DBCONFIG_ENABLE_VIEW, nullptr, true},
    {SQLITE_DBCONFIG_DEFENSIVE, nullptr, true},
    {SQLITE_DBCONFIG_DQS_DML, nullptr, true},
    {SQLITE_DBCONFIG_DQS_DDL, nullptr, true},
    {SQLITE_DBCONFIG_TRUSTED_SCHEMA, nullptr, true},
    {SQLITE_DBCONFIG_ENABLE_QPSG, nullptr, false},
    {SQLITE_DBCONFIG_ENABLE_FTS3_TOKENIZER, nullptr, false},
    {SQLITE_DBCONFIG_ENABLE_LOAD_EXTENSION, nullptr, false},
    {SQLITE_DBCONFIG_NO_CKPT_ON_CLOSE, nullptr, false},
    {SQLITE_DBCONFIG_TRIGGER_EQP, nullptr, false},
    {SQLITE_DBCONFIG_RESET_DATABASE, nullptr, false},
    {SQLITE_DBCONFIG_WRITABLE_SCHEMA, nullptr, false},
    {SQLITE_DBCONFIG_LEGACY_FILE_FORMAT, nullptr, false},
};

// A negative `wanted` only asks.
int Configure(sqlite3& db, const Option& option, int wanted, int* holds) {
  bool is_on = option.is_on;
  if (option.pragma != nullptr) {
    if (wanted >= 0) {
      if (const int code = db.Run(fmt::format("PRAGMA {} = {}", option.pragma, wanted)))
        return code;
    }
    OwnStatement query(db);
    if (const int code = query.Start(fmt::format("PRAGMA {}", option.pragma)); code != SQLITE_ROW)
      return code;
    is_on = IntOf(query[0]) != 0;
  }
  if (holds != nullptr) *holds = is_on;
  if (wanted < 0 || (wanted > 0) == is_on) return SQLITE_OK;
  return db.Refuse(fmt::format("turning {} option {} of sqlite3_db_config()", is_on ? "off" : "on",
                               option.code));
}

bool IsMain(const char* database) { return database == nullptr || SameName(database, "main"); }

// One column of PRAGMA database_list, as text that lasts as long as the connection; or null.
const char* FromDatabaseList(sqlite3* db, std::string_view column, std::string_view where,
                             Value value) {
  const char* found = nullptr;
  Guarded(db, [&] {
    OwnStatement query(*db);
    if (query.Start(fmt::format("SELECT {} FROM pragma_database_list WHERE {}", column, where),
                    {value}) == SQLITE_ROW)
      found = db->kept_names.insert(std::string(query[0].bytes()) + '\0').first->c_str();
    return SQLITE_OK;
  });
  return found;
}

}  // namespace

OwnStatement::~OwnStatement() { core.Close(); }

int OwnStatement::Prepare(const std::string& sql, std::initializer_list<Value> parameters) {
  if (const int code = db_.EnsureOpen()) return code;
  sql::PrepareRequest request;
  sql::PrepareResponse response;
  request.set_sql(sql);
  request.set_dialect(sql::DIALECT_SQLITE);
  request.set_with_origins(true);
  const Quiet quiet(db_);
  if (const absl::Status status = core.Prepare(db_.core, request, response); !status.ok())
    return db_.Fail(Translate(status, sql));
  for (int number = 0; const Value value : parameters) {
    if (const int code = core.Bind(++number, value)) return db_.FailAsCore(code, "");
  }
  return SQLITE_OK;
}

int OwnStatement::Step() {
  const Quiet quiet(db_);
  const int code = core.Step();
  return code == MINISQL_ROW || code == MINISQL_DONE ? code : db_.FailAsCore(code, "");
}

std::string Quoted(std::string_view name) {
  std::string quoted;
  AppendInQuotes(&quoted, name, '`');
  return quoted;
}

}  // namespace minisql::sqlite

int sqlite3::Fail(Failure failure) {
  error = std::move(failure);
  return error.code & code_mask;
}

int sqlite3::FailAsCore(int core_code, std::string_view sql) {
  if (!core.failure.ok()) return Fail(minisql::sqlite::Translate(core.failure, sql));
  if (core_code == MINISQL_LIMIT) return Fail(SQLITE_NOMEM);
  return Fail({core_code == MINISQL_INVALID ? SQLITE_MISUSE : SQLITE_IOERR, core.error_message});
}

int sqlite3::Run(const std::string& sql) {
  const int code = OwnStatement(*this).Start(sql);
  return code == SQLITE_DONE ? SQLITE_OK : code;
}

void sqlite3::RefreshCounts() {
  const LockIfFree lock(*this);
  if (!lock.is_alone() || !std::exchange(has_stale_counts, false)) return;
  minisql::Attempt([&] {
    Failure kept = error;
    OwnStatement query(*this);
    if (query.Start("SELECT changes()") == SQLITE_ROW) changes = minisql::IntOf(query[0]);
    error = std::move(kept);
  });
}

int sqlite3_extended_errcode(sqlite3* db) {
  if (db == nullptr) return SQLITE_NOMEM;
  const LockIfFree lock(*db);
  return db->error.code;
}

int sqlite3_errcode(sqlite3* db) {
  return sqlite3_extended_errcode(db) & (db == nullptr ? -1 : db->code_mask);
}

const char* sqlite3_errmsg(sqlite3* db) {
  if (db == nullptr) return sqlite3_errstr(SQLITE_NOMEM);
  const Lock lock(*db);
  return db->error.message.empty() ? sqlite3_errstr(db->error.code) : db->error.message.c_str();
}

const void* sqlite3_errmsg16(sqlite3* db) {
  const void* message = u"out of memory";
  Guarded(db, [&] {
    message = (db->error16 = minisql::sqlite::ToUtf16(sqlite3_errmsg(db), SQLITE_UTF16)).c_str();
    return SQLITE_OK;
  });
  return message;
}

int sqlite3_error_offset(sqlite3* db) {
  return db == nullptr ? -1 : Guarded(db, [&] { return db->error.offset; });
}

int sqlite3_extended_result_codes(sqlite3* db, int onoff) {
  return Guarded(db, [&] {
    db->code_mask = onoff != 0 ? -1 : 0xff;
    return SQLITE_OK;
  });
}

sqlite3_int64 sqlite3_changes64(sqlite3* db) {
  db->RefreshCounts();
  return db->changes;
}

sqlite3_int64 sqlite3_total_changes64(sqlite3* db) {
  db->RefreshCounts();
  return db->core.total_changes;
}

sqlite3_int64 sqlite3_last_insert_rowid(sqlite3* db) {
  db->RefreshCounts();
  return db->core.last_insert_id;
}

int sqlite3_changes(sqlite3* db) { return static_cast<int>(sqlite3_changes64(db)); }

int sqlite3_total_changes(sqlite3* db) { return static_cast<int>(sqlite3_total_changes64(db)); }

void sqlite3_set_last_insert_rowid(sqlite3* db, sqlite3_int64 id) {
  Guarded(db, [&] {
    OwnStatement nothing(*db);
    nothing.core.request.set_last_insert_id(id);
    return nothing.Start("");
  });
}

int sqlite3_get_autocommit(sqlite3* db) {
  const LockIfFree lock(*db);
  return minisql_in_transaction(&db->core) == 0 || db->is_blob_transaction;
}

int sqlite3_txn_state(sqlite3* db, const char* zSchema) {
  if (sqlite3_db_readonly(db, zSchema) < 0) return -1;
  const Lock lock(*db);
  if (db->core.in_transaction && db->transaction_has_written) return SQLITE_TXN_WRITE;
  return db->active != 0 || (db->core.in_transaction && db->transaction_has_read) ? SQLITE_TXN_READ
                                                                                  : SQLITE_TXN_NONE;
}

int sqlite3_limit(sqlite3* db, int id, int newVal) {
  if (db == nullptr || id < 0 || id >= std::ssize(db->limits)) return -1;
  if (newVal < 0) return db->limits[id];
  const Lock lock(*db);
  const int before = db->limits[id];
  const bool is_fixed = id == SQLITE_LIMIT_EXPR_DEPTH || id == SQLITE_LIMIT_COMPOUND_SELECT ||
                        id == SQLITE_LIMIT_VDBE_OP || id == SQLITE_LIMIT_LIKE_PATTERN_LENGTH ||
                        id == SQLITE_LIMIT_TRIGGER_DEPTH;
  if (is_fixed) return before;
  minisql::Attempt([&] {
    const int limit =
        std::clamp(newVal, id == SQLITE_LIMIT_LENGTH ? 1 : 0, minisql::sqlite::kHighestLimits[id]);
    if (id == SQLITE_LIMIT_FUNCTION_ARG) db->core.UseHost().max_arguments = limit;
    if (id == SQLITE_LIMIT_ATTACHED) db->core.UseHost().max_attached = limit;
    db->limits[id] = limit;
  });
  return before;
}

int sqlite3_db_config(sqlite3* db, int op, ...) {
  using minisql::sqlite::kOptions;
  // That is advice on memory.
  if (op == SQLITE_DBCONFIG_LOOKASIDE) return SQLITE_OK;
  const auto* const option = std::ranges::find(kOptions, op, &minisql::sqlite::Option::code);
  if (option == std::end(kOptions))
    return Guarded(db,
                   [&] { return db->Refuse(fmt::format("option {} of sqlite3_db_config()", op)); });
  va_list arguments;
  va_start(arguments, op);
  const int wanted = va_arg(arguments, int);
  int* const holds = va_arg(arguments, int*);
  va_end(arguments);
  return Guarded(db, [&] { return minisql::sqlite::Configure(*db, *option, wanted, holds); });
}

sqlite3_mutex* sqlite3_db_mutex(sqlite3* db) { return db->is_serialized ? &db->mutex : nullptr; }

const char* sqlite3_db_name(sqlite3* db, int N) {
  if (N == 0 || N == 1) return N == 0 ? "main" : "temp";
  return minisql::sqlite::FromDatabaseList(db, "name", "seq = ?", minisql::Value::Int(N));
}

sqlite3_filename sqlite3_db_filename(sqlite3* db, const char* zDbName) {
  if (minisql::sqlite::IsMain(zDbName)) return db->filename.c_str();
  if (minisql::SameName(zDbName, "temp")) return "\0";
  return minisql::sqlite::FromDatabaseList(db, "file", "name = ? COLLATE NOCASE",
                                           minisql::Value::Text(zDbName));
}

int sqlite3_db_readonly(sqlite3* db, const char* zDbName) {
  if (sqlite3_db_filename(db, zDbName) == nullptr) return -1;
  return db->target.read_only && (zDbName == nullptr || !minisql::SameName(zDbName, "temp"));
}

int sqlite3_table_column_metadata(sqlite3* db, const char* zDbName, const char* zTableName,
                                  const char* zColumnName, const char** pzDataType,
                                  const char** pzCollSeq, int* pNotNull, int* pPrimaryKey,
                                  int* pAutoinc) {
  using minisql::Value;
  using minisql::sqlite::Quoted;
  const auto give = [](auto* to, auto value) {
    if (to != nullptr) *to = value;
  };
  for (const char** text : {pzDataType, pzCollSeq}) give(text, nullptr);
  for (int* flag : {pNotNull, pPrimaryKey, pAutoinc}) give(flag, 0);
  if (zTableName == nullptr) return SQLITE_MISUSE;
  return Guarded(db, [&] {
    if (const int code = db->EnsureOpen()) return code;
    OwnStatement select(*db);
    const int code = select.Prepare(
        fmt::format("SELECT {} FROM {}{}", zColumnName == nullptr ? "*" : Quoted(zColumnName),
                    zDbName == nullptr ? "" : Quoted(zDbName) + ".", Quoted(zTableName)));
    if (code != SQLITE_OK || !minisql::SameName(select.core.columns[0].origin_table(), zTableName))
      return db->Fail({SQLITE_ERROR, fmt::format("no such table column: {}.{}", zTableName,
                                                 zColumnName == nullptr ? "" : zColumnName)});
    if (zColumnName == nullptr) return db->Succeed();
    const minisql::sql::Column& column = select.core.columns[0];
    OwnStatement info(*db);
    const int step =
        info.Start("SELECT `notnull`, pk FROM pragma_table_xinfo(?, ?) WHERE name = ?",
                   {Value::Text(column.origin_table()), Value::Text(column.origin_database()),
                    Value::Text(column.origin_column())});
    if (step != SQLITE_ROW && step != SQLITE_DONE) return step;
    const auto kept = [&](const std::string& text) {
      return db->kept_names.insert(text).first->c_str();
    };
    give(pzDataType, column.declared_type().empty() ? nullptr : kept(column.declared_type()));
    give(pzCollSeq, column.origin_collation().empty() ? "BINARY" : kept(column.origin_collation()));
    give(pNotNull, minisql::IntOf(info[0]) != 0);
    // The row number is not listed.
    give(pPrimaryKey, step == SQLITE_DONE || minisql::IntOf(info[1]) != 0);
    give(pAutoinc, column.origin_autoincrement());
    return db->Succeed();
  });
}
