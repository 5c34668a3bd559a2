// The calls that run a whole script.

#include <cstring>
#include <memory>
#include <string>
#include <vector>

#include "clients/sqlite/statement.h"

namespace {

using RowCallback = int (*)(void*, int, char**, char**);

int RunToEnd(sqlite3_stmt* statement, RowCallback callback, void* data) {
  std::vector<char*> texts;
  for (;;) {
    const int code = sqlite3_step(statement);
    if (code != SQLITE_ROW) return code == SQLITE_DONE ? SQLITE_OK : code;
    if (callback == nullptr) continue;
    // The values, a null, and the names.
    const int count = sqlite3_column_count(statement);
    texts.assign(2 * count + 1, nullptr);
    for (int i = 0; i < count; ++i) {
      texts[i] =
          const_cast<char*>(reinterpret_cast<const char*>(sqlite3_column_text(statement, i)));
      texts[count + 1 + i] = const_cast<char*>(sqlite3_column_name(statement, i));
    }
    if (callback(data, count, texts.data(), &texts[count + 1]) != 0) return SQLITE_ABORT;
  }
}

int RunScript(sqlite3& db, const char* rest, RowCallback callback, void* data) {
  while (rest != nullptr && *rest != '\0') {
    sqlite3_stmt* statement = nullptr;
    if (const int code = sqlite3_prepare_v2(&db, rest, -1, &statement, &rest)) return code;
    if (statement == nullptr) continue;
    std::unique_ptr<sqlite3_stmt, decltype(&sqlite3_finalize)> owner(statement, sqlite3_finalize);
    const int code = RunToEnd(statement, callback, data);
    owner.reset();
    if (code == SQLITE_ABORT && db.error.code == SQLITE_OK) return db.Fail(code);
    if (code != SQLITE_OK) return code;
  }
  return db.Succeed();
}

// The names and then the rows of sqlite3_get_table().
struct Table {
  std::vector<char*> texts;
  int width = 0;
  int failure = SQLITE_OK;
};

int AddRow(void* data, int count, char** values, char** names) {
  Table& table = *static_cast<Table*>(data);
  const auto add = [&](char** row) {
    for (const char* text : std::span(row, count)) {
      table.texts.push_back(nullptr);
      if (text == nullptr) continue;
      table.texts.back() = sqlite3_mprintf("%s", text);
      if (table.texts.back() == nullptr) throw std::bad_alloc();
    }
  };
  try {
    if (table.width == 0) add(names);
    if (table.width != 0 && count != table.width) return table.failure = SQLITE_ERROR;
    table.width = count;
    add(values);
  } catch (const std::bad_alloc&) {
    table.failure = SQLITE_NOMEM;
  }
  return table.failure;
}

}  // namespace

int sqlite3_exec(sqlite3* db, const char* sql, RowCallback callback, void* data, char** errmsg) {
  if (errmsg != nullptr) *errmsg = nullptr;
  return minisql::sqlite::Releasing(db, [&] {
    const minisql::Counted call(db->core.depth);
    const int code =
        minisql::sqlite::Guarded(db, [&] { return RunScript(*db, sql, callback, data); });
    if (code != SQLITE_OK && errmsg != nullptr) *errmsg = sqlite3_mprintf("%s", sqlite3_errmsg(db));
    return code;
  });
}

int sqlite3_get_table(sqlite3* db, const char* zSql, char*** pazResult, int* pnRow, int* pnColumn,
                      char** pzErrmsg) {
  *pazResult = nullptr;
  Table table;
  int code = sqlite3_exec(db, zSql, AddRow, &table, pzErrmsg);
  if (table.failure != SQLITE_OK) code = table.failure;
  if (table.failure == SQLITE_ERROR && pzErrmsg != nullptr) {
    sqlite3_free(*pzErrmsg);
    *pzErrmsg = sqlite3_mprintf("sqlite3_get_table() called with two or more incompatible queries");
  }
  // The number of texts stands before them.
  const size_t count = table.texts.size();
  auto* const block = static_cast<char**>(
      code == SQLITE_OK ? sqlite3_malloc64((count + 1) * sizeof(char*)) : nullptr);
  if (pnColumn != nullptr) *pnColumn = block == nullptr ? 0 : table.width;
  if (pnRow != nullptr)
    *pnRow = block == nullptr || count == 0 ? 0 : static_cast<int>(count / table.width) - 1;
  if (block == nullptr) {
    for (char* text : table.texts) sqlite3_free(text);
    return code == SQLITE_OK ? SQLITE_NOMEM : code;
  }
  std::memcpy(static_cast<void*>(block), &count, sizeof count);
  std::ranges::copy(table.texts, *pazResult = block + 1);
  return SQLITE_OK;
}

void sqlite3_free_table(char** result) {
  if (result == nullptr) return;
  size_t count = 0;
  std::memcpy(&count, static_cast<void*>(result - 1), sizeof count);
  for (char* text : std::span(result, count)) sqlite3_free(text);
  sqlite3_free(static_cast<void*>(result - 1));
}
