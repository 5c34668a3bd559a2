// Blob I/O. A handle holds its whole value. Its first write goes to the row at once, and so takes
// the write lock or fails. Later ones wait for the connection's next statement or for the close, so
// that many small writes cost one more change of the row. Some drivers drop the result of the
// close.

#include <memory>
#include <string>
#include <tuple>
#include <utility>

#include "absl/cleanup/cleanup.h"
#include "base/text/utf8.h"
#include "clients/sqlite/database.h"
#include "clients/sqlite/statement.h"

using minisql::Value;
using minisql::sqlite::Guarded;
using minisql::sqlite::OwnStatement;
using minisql::sqlite::Quoted;

struct sqlite3_blob {
  int Load(sqlite3_int64 number);
  // Fails with SQLITE_ABORT, from then on, if a statement has changed the value.
  int RequireCurrent();
  int Write(std::string_view bytes, int offset);
  int Flush();
  // Runs `use` on a part of the value.
  template <typename Use>
  int Access(int size, int offset, const Use& use);

  sqlite3* db;
  // As SQL.
  std::string table;
  std::string column;
  bool is_writable;
  // A constraint may refuse any write, so none can wait.
  bool is_constrained = false;

  sqlite3_int64 row = 0;
  minisql::OwnedValue stored;
  // Empty while there is nothing to write back.
  std::string changed;
  uint64_t writes = 0;
  bool has_expired = false;
  // It was, though it may be stored as a blob while half of a character is written.
  bool is_text = false;
  bool holds_lock = false;
};

namespace {

// It may err towards true.
bool IsConstrained(sqlite3& db, const char* database, const char* table, const char* column) {
  const std::string_view home = database != nullptr ? database : "main";
  OwnStatement query(db);
  return query.Start(
             fmt::format("SELECT sql LIKE '%check%' OR sql LIKE '%strict%' OR sql LIKE '% as%(%' "
                         "OR EXISTS (SELECT 1 FROM pragma_foreign_key_list(?1, ?2) WHERE `from` = "
                         "?3 COLLATE NOCASE) "
                         "OR EXISTS (SELECT 1 FROM pragma_index_list(?1, ?2) i, "
                         "pragma_index_info(i.name, ?2) c "
                         "WHERE partial OR c.name IS NULL OR c.name = ?3 COLLATE NOCASE) "
                         "FROM {}.sqlite_schema WHERE type = 'table' AND name = ?1 COLLATE NOCASE",
                         Quoted(home)),
             {Value::Text(table), Value::Text(home), Value::Text(column)}) != SQLITE_ROW ||
         minisql::IntOf(query[0]) != 0;
}

}  // namespace

int sqlite3_blob::Load(sqlite3_int64 number) {
  has_expired = true;
  OwnStatement query(*db);
  const int code = query.Start(fmt::format("SELECT {} FROM {} WHERE _rowid_ = ?", column, table),
                               {Value::Int(number)});
  if (code == SQLITE_DONE)
    return db->Fail({SQLITE_ERROR, fmt::format("no such rowid: {}", number)});
  if (code != SQLITE_ROW) return code;
  if (!query[0].has_bytes()) {
    return db->Fail(
        {SQLITE_ERROR, fmt::format("cannot open value of type {}", query[0].is_null()  ? "null"
                                                                   : query[0].is_int() ? "integer"
                                                                                       : "real")});
  }
  is_text = query[0].is_text() || (is_text && number == row);
  stored.Set(query[0]);
  row = number;
  writes = db->writes;
  has_expired = false;
  return db->Succeed();
}

int sqlite3_blob::RequireCurrent() {
  if (!has_expired && writes != db->writes) {
    const minisql::OwnedValue before = stored;
    has_expired = Load(row) != SQLITE_OK || Compare(before.get(), stored.get()) != 0;
  }
  return has_expired ? db->Fail(SQLITE_ABORT) : SQLITE_OK;
}

int sqlite3_blob::Write(std::string_view bytes, int offset) {
  if (!db->core.in_transaction && db->core.depth == 0) {
    if (const int code = db->Run("BEGIN IMMEDIATE")) return code;
    db->is_blob_transaction = true;
  }
  if (changed.empty()) changed = stored.get().bytes();
  changed.replace(offset, bytes.size(), bytes);
  if (holds_lock && !is_constrained) return db->Succeed();
  const int code = Flush();
  holds_lock = code == SQLITE_OK && db->core.in_transaction;
  return code == SQLITE_OK ? db->Succeed() : code;
}

int sqlite3_blob::Flush() {
  if (changed.empty()) return SQLITE_OK;
  const Value before = stored.get();
  const Value after =
      is_text && minisql::IsUtf8(changed) ? Value::Text(changed) : Value::Blob(changed);
  // Another connection may have changed it since it was read.
  OwnStatement update(*db);
  const int code = update.Start(
      fmt::format("UPDATE {0} SET {1} = ? WHERE _rowid_ = ? AND {1} = ? COLLATE BINARY RETURNING 1",
                  table, column),
      {after, Value::Int(row), before});
  has_expired = code != SQLITE_ROW;
  if (!has_expired) stored.Set(after);
  changed.clear();
  writes = ++db->writes;
  db->transaction_has_written |= !has_expired;
  return code == SQLITE_ROW ? SQLITE_OK : code == SQLITE_DONE ? db->Fail(SQLITE_ABORT) : code;
}

template <typename Use>
int sqlite3_blob::Access(int size, int offset, const Use& use) {
  return Guarded(db, [&] {
    if (size < 0 || offset < 0 || int64_t{size} + offset > std::ssize(stored.get().bytes()))
      return db->Fail(SQLITE_ERROR);
    // Another handle may have the same value open.
    for (sqlite3_blob* other : db->blobs) {
      if (other == this || other->changed.empty() ||
          std::tie(other->row, other->table, other->column) != std::tie(row, table, column))
        continue;
      if (const int code = other->Flush()) return code;
      if (!has_expired) Load(row);
    }
    const int code = RequireCurrent();
    return code != SQLITE_OK ? code : use();
  });
}

int sqlite3::FlushBlobs() {
  int failure = SQLITE_OK;
  for (sqlite3_blob* blob : blobs) {
    blob->holds_lock = false;
    if (const int code = blob->Flush()) failure = code;
  }
  if (!std::exchange(is_blob_transaction, false)) return failure;
  const int code = Run("COMMIT");
  if (core.in_transaction) {
    Failure kept = error;
    Run("ROLLBACK");
    error = std::move(kept);
  }
  return code != SQLITE_OK ? code : failure;
}

int sqlite3_blob_open(sqlite3* db, const char* zDb, const char* zTable, const char* zColumn,
                      sqlite3_int64 iRow, int flags, sqlite3_blob** ppBlob) {
  if (ppBlob == nullptr || zTable == nullptr || zColumn == nullptr) return SQLITE_MISUSE;
  *ppBlob = nullptr;
  return Guarded(db, [&] {
    if (const int code = db->FlushBlobs()) return code;
    if (flags != 0 && db->target.read_only) return db->Fail(SQLITE_READONLY);
    auto blob = std::make_unique<sqlite3_blob>(
        db, (zDb == nullptr ? "" : Quoted(zDb) + ".") + Quoted(zTable), Quoted(zColumn),
        flags != 0);
    if (const int code = blob->Load(iRow)) return code;
    // A quiet host keeps its writes from firing triggers.
    if (flags != 0) db->core.UseHost();
    if (flags != 0 && db->core.is_remote() &&
        OwnStatement(*db).Start(
            "SELECT 1 FROM sqlite_schema WHERE type = 'trigger' AND tbl_name = ? COLLATE NOCASE",
            {Value::Text(zTable)}) != SQLITE_DONE) {
      return db->Refuse("writing through a server to a blob of a table with triggers");
    }
    blob->is_constrained = flags != 0 && IsConstrained(*db, zDb, zTable, zColumn);
    db->blobs.push_back(blob.get());
    *ppBlob = blob.release();
    return db->Succeed();
  });
}

int sqlite3_blob_reopen(sqlite3_blob* blob, sqlite3_int64 row) {
  if (blob == nullptr) return SQLITE_MISUSE;
  return Guarded(blob->db, [&] {
    if (blob->has_expired) return blob->db->Fail(SQLITE_ABORT);
    blob->holds_lock = false;
    const int code = blob->Flush();
    return code != SQLITE_OK ? code : blob->Load(row);
  });
}

int sqlite3_blob_close(sqlite3_blob* blob) {
  if (blob == nullptr) return SQLITE_OK;
  return minisql::sqlite::Releasing(blob->db, [&] {
    const std::unique_ptr<sqlite3_blob> gone(blob);
    const absl::Cleanup forget = [&] { std::erase(blob->db->blobs, blob); };
    return blob->db->FlushBlobs();
  });
}

int sqlite3_blob_bytes(sqlite3_blob* blob) {
  return blob == nullptr || blob->has_expired ? 0
                                              : static_cast<int>(blob->stored.get().bytes().size());
}

int sqlite3_blob_read(sqlite3_blob* blob, void* Z, int N, int iOffset) {
  if (blob == nullptr) return SQLITE_MISUSE;
  return blob->Access(N, iOffset, [&] {
    (blob->changed.empty() ? blob->stored.get().bytes() : std::string_view(blob->changed))
        .copy(static_cast<char*>(Z), N, iOffset);
    return blob->db->Succeed();
  });
}

int sqlite3_blob_write(sqlite3_blob* blob, const void* z, int n, int iOffset) {
  if (blob == nullptr) return SQLITE_MISUSE;
  return blob->Access(n, iOffset, [&] {
    if (!blob->is_writable) return blob->db->Fail(SQLITE_READONLY);
    return blob->Write({static_cast<const char*>(z), static_cast<size_t>(n)}, iOffset);
  });
}
