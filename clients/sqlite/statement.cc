// Preparing, stepping and ending a statement.

#include "clients/sqlite/statement.h"

#include <algorithm>
#include <memory>
#include <utility>

#include "base/env.h"
#include "base/limits.h"
#include "clients/sqlite/tokens.h"
#include "clients/sqlite/utf16.h"
#include "frontend/api/minisql.h"

using minisql::sqlite::Guarded;
using minisql::sqlite::Lock;
using minisql::sqlite::Releasing;

static_assert(MINISQL_ROW == SQLITE_ROW && MINISQL_DONE == SQLITE_DONE);

namespace {

// What the start of a statement counts for the progress handler.
constexpr int kStepsToStart = 10;
// A finalized statement with more than this in its buffers is not kept.
constexpr size_t kSpareBytes = 16 * minisql::kKiB;

int PrepareFirst(sqlite3& db, const char* text, int bytes, sqlite3_stmt** statement,
                 const char** tail) {
  if (text == nullptr || statement == nullptr) return db.Fail(SQLITE_MISUSE);
  minisql::sqlite::Tokens tokens(text, bytes < 0 ? nullptr : text + bytes);
  const minisql::sqlite::StatementExtent extent = TakeStatement(tokens);
  if (tail != nullptr) *tail = extent.end;
  if (db.is_closing) return db.Fail(SQLITE_MISUSE);
  if (!extent.has_words) return db.Succeed();
  if (extent.end - text > db.limits[SQLITE_LIMIT_SQL_LENGTH])
    return db.Fail({SQLITE_TOOBIG, "statement too long"});

  std::unique_ptr<sqlite3_stmt> made =
      db.spare != nullptr ? std::move(db.spare) : std::make_unique<sqlite3_stmt>();
  made->db = &db;
  made->sql.assign(text, extent.end);
  if (const int code = made->Prepare()) return code;
  const bool is_wide = made->core.columns.size() > db.limits[SQLITE_LIMIT_COLUMN];
  if (is_wide || std::ssize(made->core.parameters) > db.limits[SQLITE_LIMIT_VARIABLE_NUMBER]) {
    made->core.Close();
    return db.Fail(
        {SQLITE_ERROR, is_wide ? "too many columns in result set" : "too many SQL variables"});
  }
  made->older = std::exchange(db.statements, made.get());
  if (made->older != nullptr) made->older->newer = made.get();
  *statement = made.release();
  return db.Succeed();
}

int Prepare16(sqlite3* db, const void* text, int bytes, sqlite3_stmt** statement,
              const void** tail) {
  if (statement != nullptr) *statement = nullptr;
  if (text == nullptr) return SQLITE_MISUSE;
  return Guarded(db, [&] {
    const std::string sql = minisql::sqlite::FromUtf16(text, bytes, SQLITE_UTF16);
    const char* end = sql.c_str();
    const int code = PrepareFirst(*db, sql.c_str(), -1, statement, &end);
    if (tail != nullptr)
      *tail = static_cast<const char*>(text) +
              2 * minisql::sqlite::ToUtf16({sql.c_str(), end}, SQLITE_UTF16).size();
    return code;
  });
}

void Dispose(sqlite3_stmt* statement) {
  std::unique_ptr<sqlite3_stmt> gone(statement);
  sqlite3& db = *gone->db;
  (gone->newer != nullptr ? gone->newer->older : db.statements) = gone->older;
  if (gone->older != nullptr) gone->older->newer = gone->newer;
  minisql_statement& core = gone->core;
  if (gone->store_number == db.store_number) core.Close();
  if (gone->sql.size() + core.batch.packed_rows().capacity() +
          core.request.packed_parameters().capacity() >
      kSpareBytes)
    return;
  core.request.clear_statement();
  core.parameters.clear();
  gone->newer = nullptr;
  gone->runs = 0;
  gone->parameter_names.clear();
  gone->names16.clear();
  db.spare = std::move(gone);
}

}  // namespace

int sqlite3_stmt::Prepare() {
  if (const int code = db->EnsureOpen()) return code;
  if (const int code = db->RequireCallbacks(sql)) return code;
  // A callback that prepares a statement meanwhile finds these taken.
  minisql::sql::PrepareRequest request = std::move(db->preparing);
  minisql::sql::PrepareResponse response = std::move(db->prepared);
  request.set_sql(sql);
  request.set_dialect(minisql::sql::DIALECT_SQLITE);
  request.set_with_origins(true);
  const absl::Status status = core.Prepare(db->core, request, response);
  if (!status.ok()) return db->Fail(minisql::sqlite::Translate(status, sql));
  kind = response.kind();
  store_number = db->store_number;
  if (sql.size() <= kSpareBytes) {
    db->preparing = std::move(request);
    db->prepared = std::move(response);
  }
  return SQLITE_OK;
}

int sqlite3_stmt::Begin() {
  if (store_number != db->store_number) {
    if (const int code = Prepare()) return code;
  }
  if (const int code = db->RequireCallbacks("")) return code;
  if (!db->blobs.empty()) {
    if (const int code = db->FlushBlobs()) return code;
    // A rollback changes rows too.
    db->writes += core.columns.empty();
  }
  if (db->active++ == 0) db->is_interrupted.store(false, std::memory_order_relaxed);
  is_active = true;
  ++runs;
  if (!db->core.in_transaction) db->transaction_has_read = db->transaction_has_written = false;
  if ((db->traced_events & SQLITE_TRACE_STMT) != 0)
    db->tracer.function(SQLITE_TRACE_STMT, db->tracer.data, this, sql.data());
  if (db->old_tracer.function != nullptr) {
    const std::string expanded = ExpandedSql();
    db->old_tracer.function(db->old_tracer.data, expanded.c_str());
  }
  const bool is_timed =
      (db->traced_events & SQLITE_TRACE_PROFILE) != 0 || db->old_profiler.function != nullptr;
  started_micros = is_timed ? minisql::Env::Posix().MonotonicMicros() : 0;
  return db->Progress(kStepsToStart) ? SQLITE_OK : db->Fail(SQLITE_INTERRUPT);
}

int sqlite3_stmt::FirstStep() {
  int code = core.Step();
  for (int tries = 0; code == MINISQL_BUSY && db->busy_handler.function != nullptr &&
                      db->busy_handler.function(db->busy_handler.data, tries) != 0;
       ++tries) {
    code = core.Step();
  }
  const bool has_run = code == MINISQL_ROW || code == MINISQL_DONE;
  if (kind == minisql::sql::STATEMENT_KIND_CHANGE) {
    db->changes = db->core.changes;
    db->has_stale_counts = !has_run;
  }
  if (kind == minisql::sql::STATEMENT_KIND_CHANGE ||
      kind == minisql::sql::STATEMENT_KIND_OTHER_WRITE) {
    ++db->writes;
    db->transaction_has_written |= has_run;
  }
  db->transaction_has_read |= has_run && !core.columns.empty();
  return code;
}

void sqlite3_stmt::End() {
  core.Reset();
  if (!std::exchange(is_active, false)) return;
  if (--db->active == 0 && !db->auxiliary.empty()) db->auxiliary.clear();
  if (started_micros == 0) return;
  sqlite3_int64 nanos = 1000 * (minisql::Env::Posix().MonotonicMicros() - started_micros);
  if (db->old_profiler.function != nullptr)
    db->old_profiler.function(db->old_profiler.data, sql.c_str(), nanos);
  if ((db->traced_events & SQLITE_TRACE_PROFILE) != 0)
    db->tracer.function(SQLITE_TRACE_PROFILE, db->tracer.data, this, &nanos);
}

int sqlite3_stmt::Step() {
  if (is_in_call || (db->is_closing && !is_active)) return db->Fail(SQLITE_MISUSE);
  // Its trace and its handlers are callbacks too, which may ask to close the connection.
  const minisql::Counted step(is_in_call);
  const minisql::Counted call(db->core.depth);
  has_cells = false;
  const bool begins = !is_active;
  int code = begins ? Begin() : SQLITE_OK;
  if (code == SQLITE_OK && db->is_interrupted.load(std::memory_order_relaxed))
    code = db->Fail(SQLITE_INTERRUPT);
  if (code == SQLITE_OK) {
    code = begins ? FirstStep() : core.Step();
    if (code == MINISQL_ROW || code == MINISQL_DONE) {
      if (code == MINISQL_DONE) End();
      if (code == MINISQL_ROW && (db->traced_events & SQLITE_TRACE_ROW) != 0)
        db->tracer.function(SQLITE_TRACE_ROW, db->tracer.data, this, nullptr);
      failure.code = SQLITE_OK;
      return db->Succeed(code);
    }
    code = db->FailAsCore(code, sql);
  }
  failure = db->error;
  End();
  db->error = failure;
  return code;
}

int sqlite3_stmt::Reset() {
  if (is_in_call) return db->Fail(SQLITE_MISUSE);
  const minisql::Counted step(is_in_call);
  const minisql::Counted call(db->core.depth);
  End();
  return failure.code == SQLITE_OK ? db->Succeed() : db->Fail(std::exchange(failure, {}));
}

int sqlite3_prepare_v3(sqlite3* db, const char* zSql, int nByte, unsigned, sqlite3_stmt** ppStmt,
                       const char** pzTail) {
  if (ppStmt != nullptr) *ppStmt = nullptr;
  return Guarded(db, [&] { return PrepareFirst(*db, zSql, nByte, ppStmt, pzTail); });
}

int sqlite3_prepare_v2(sqlite3* db, const char* zSql, int nByte, sqlite3_stmt** ppStmt,
                       const char** pzTail) {
  return sqlite3_prepare_v3(db, zSql, nByte, 0, ppStmt, pzTail);
}

int sqlite3_prepare(sqlite3* db, const char* zSql, int nByte, sqlite3_stmt** ppStmt,
                    const char** pzTail) {
  return sqlite3_prepare_v3(db, zSql, nByte, 0, ppStmt, pzTail);
}

int sqlite3_prepare16_v3(sqlite3* db, const void* zSql, int nByte, unsigned, sqlite3_stmt** ppStmt,
                         const void** pzTail) {
  return Prepare16(db, zSql, nByte, ppStmt, pzTail);
}

int sqlite3_prepare16_v2(sqlite3* db, const void* zSql, int nByte, sqlite3_stmt** ppStmt,
                         const void** pzTail) {
  return Prepare16(db, zSql, nByte, ppStmt, pzTail);
}

int sqlite3_prepare16(sqlite3* db, const void* zSql, int nByte, sqlite3_stmt** ppStmt,
                      const void** pzTail) {
  return Prepare16(db, zSql, nByte, ppStmt, pzTail);
}

int sqlite3_step(sqlite3_stmt* statement) {
  return statement == nullptr ? SQLITE_MISUSE
                              : Guarded(statement->db, [&] { return statement->Step(); });
}

int sqlite3_reset(sqlite3_stmt* pStmt) {
  return pStmt == nullptr ? SQLITE_OK : Guarded(pStmt->db, [&] { return pStmt->Reset(); });
}

int sqlite3_finalize(sqlite3_stmt* pStmt) {
  if (pStmt == nullptr) return SQLITE_OK;
  return Releasing(pStmt->db, [&] {
    sqlite3& db = *pStmt->db;
    if (pStmt->is_in_call) return db.Fail(SQLITE_MISUSE);
    // Drivers finalize a statement between a failure and asking for its message.
    const int code =
        pStmt->is_active || pStmt->failure.code != SQLITE_OK ? pStmt->Reset() : SQLITE_OK;
    if (db.error.code == SQLITE_ROW || db.error.code == SQLITE_DONE) db.Succeed();
    Dispose(pStmt);
    return code;
  });
}

sqlite3* sqlite3_db_handle(sqlite3_stmt* statement) {
  return statement == nullptr ? nullptr : statement->db;
}

sqlite3_stmt* sqlite3_next_stmt(sqlite3* pDb, sqlite3_stmt* pStmt) {
  const Lock lock(*pDb);
  return pStmt == nullptr ? pDb->statements : pStmt->older;
}

const char* sqlite3_sql(sqlite3_stmt* pStmt) {
  return pStmt == nullptr ? nullptr : pStmt->sql.c_str();
}

int sqlite3_stmt_readonly(sqlite3_stmt* pStmt) {
  return pStmt == nullptr || pStmt->kind == minisql::sql::STATEMENT_KIND_READ ||
         pStmt->kind == minisql::sql::STATEMENT_KIND_EXPLAIN;
}

// Every EXPLAIN gives the query's plan.
int sqlite3_stmt_isexplain(sqlite3_stmt* pStmt) {
  return pStmt != nullptr && pStmt->kind == minisql::sql::STATEMENT_KIND_EXPLAIN ? 2 : 0;
}

int sqlite3_stmt_busy(sqlite3_stmt* statement) {
  return statement != nullptr && statement->is_active;
}

// A statement is prepared anew by itself.
int sqlite3_expired(sqlite3_stmt* statement) { return statement == nullptr; }

// The other counters are about SQLite's machine, whose instructions never run here.
int sqlite3_stmt_status(sqlite3_stmt* statement, int op, int resetFlg) {
  if (statement == nullptr || op != SQLITE_STMTSTATUS_RUN) return 0;
  const Lock lock(*statement->db);
  return resetFlg != 0 ? std::exchange(statement->runs, 0) : statement->runs;
}

int sqlite3_complete(const char* sql) {
  minisql::sqlite::Tokens tokens(sql);
  for (bool is_complete = false;;) {
    const minisql::sqlite::StatementExtent extent = TakeStatement(tokens);
    if (!extent.has_words) return !extent.is_cut_off && (is_complete || extent.is_closed);
    if (!extent.is_closed) return 0;
    is_complete = true;
  }
}

int sqlite3_complete16(const void* sql) try {
  return sqlite3_complete(minisql::sqlite::FromUtf16(sql, -1, SQLITE_UTF16).c_str());
} catch (const std::exception&) {
  return SQLITE_NOMEM;
}
