// The columns of a result: their names, and their values in the current row.

#include "clients/sqlite/statement.h"
#include "clients/sqlite/utf16.h"

using minisql::Value;
using minisql::sql::Column;
using minisql::sqlite::Guarded;
using minisql::sqlite::Lock;

namespace {

// Where there is no such value, it is NULL and the connection has an error.
bool Has(sqlite3_stmt& statement, int column) {
  if (statement.core.has_row && static_cast<size_t>(column) < statement.core.row.size())
    return true;
  statement.db->Fail(SQLITE_RANGE);
  return false;
}

Value ValueOf(sqlite3_stmt* statement, int column) {
  if (statement == nullptr) return {};
  const Lock lock(*statement->db);
  return Has(*statement, column) ? statement->core.row[column] : Value();
}

// Gives what `read` makes of the column's cell.
template <typename Result>
Result FromCell(sqlite3_stmt* statement, int column, Result (*read)(sqlite3_value*)) {
  Result result = {};
  if (statement == nullptr) return result;
  Guarded(statement->db, [&] {
    if (!Has(*statement, column)) return SQLITE_OK;
    if (!statement->has_cells) {
      const std::vector<Value>& row = statement->core.row;
      statement->cells.resize(row.size());
      for (size_t i = 0; i < row.size(); ++i) statement->cells[i].Set(row[i]);
      statement->has_cells = true;
    }
    result = read(&statement->cells[column]);
    return SQLITE_OK;
  });
  return result;
}

// Only a column's own name may be empty. Of the others, that means that there is none.
const char* NameOf(sqlite3_stmt* statement, int column,
                   const std::string& (Column::*field)() const) {
  if (statement == nullptr) return nullptr;
  const Lock lock(*statement->db);
  if (column < 0 || column >= statement->core.columns.size()) return nullptr;
  const std::string& name = (statement->core.columns[column].*field)();
  return name.empty() && field != &Column::name ? nullptr : name.c_str();
}

const void* InUtf16(sqlite3_stmt* statement, const char* name) {
  const void* converted = nullptr;
  if (name == nullptr) return converted;
  Guarded(statement->db, [&] {
    converted = statement->names16.try_emplace(name, minisql::sqlite::ToUtf16(name, SQLITE_UTF16))
                    .first->second.c_str();
    return SQLITE_OK;
  });
  return converted;
}

}  // namespace

int sqlite3_column_count(sqlite3_stmt* pStmt) {
  return pStmt == nullptr ? 0 : pStmt->core.columns.size();
}

int sqlite3_data_count(sqlite3_stmt* pStmt) {
  return pStmt != nullptr && pStmt->core.has_row ? pStmt->core.columns.size() : 0;
}

int sqlite3_column_type(sqlite3_stmt* statement, int iCol) {
  return minisql::sqlite::TypeCodeOf(ValueOf(statement, iCol));
}

sqlite3_int64 sqlite3_column_int64(sqlite3_stmt* statement, int iCol) {
  return minisql::IntOf(ValueOf(statement, iCol));
}

int sqlite3_column_int(sqlite3_stmt* statement, int iCol) {
  return static_cast<int>(sqlite3_column_int64(statement, iCol));
}

double sqlite3_column_double(sqlite3_stmt* statement, int iCol) {
  return minisql::FloatOf(ValueOf(statement, iCol));
}

const unsigned char* sqlite3_column_text(sqlite3_stmt* statement, int iCol) {
  return FromCell(statement, iCol, sqlite3_value_text);
}

const void* sqlite3_column_text16(sqlite3_stmt* statement, int iCol) {
  return FromCell(statement, iCol, sqlite3_value_text16);
}

const void* sqlite3_column_blob(sqlite3_stmt* statement, int iCol) {
  return FromCell(statement, iCol, sqlite3_value_blob);
}

int sqlite3_column_bytes(sqlite3_stmt* statement, int iCol) {
  return FromCell(statement, iCol, sqlite3_value_bytes);
}

int sqlite3_column_bytes16(sqlite3_stmt* statement, int iCol) {
  return FromCell(statement, iCol, sqlite3_value_bytes16);
}

sqlite3_value* sqlite3_column_value(sqlite3_stmt* statement, int iCol) {
  sqlite3_value* const cell =
      FromCell<sqlite3_value*>(statement, iCol, [](sqlite3_value* own) { return own; });
  return cell != nullptr ? cell : &minisql::MadeOnce([] { return sqlite3_value(); });
}

const char* sqlite3_column_name(sqlite3_stmt* statement, int N) {
  return NameOf(statement, N, &Column::name);
}

const void* sqlite3_column_name16(sqlite3_stmt* statement, int N) {
  return InUtf16(statement, sqlite3_column_name(statement, N));
}

const char* sqlite3_column_decltype(sqlite3_stmt* statement, int column) {
  return NameOf(statement, column, &Column::declared_type);
}

const void* sqlite3_column_decltype16(sqlite3_stmt* statement, int column) {
  return InUtf16(statement, sqlite3_column_decltype(statement, column));
}

const char* sqlite3_column_database_name(sqlite3_stmt* statement, int column) {
  return NameOf(statement, column, &Column::origin_database);
}

const void* sqlite3_column_database_name16(sqlite3_stmt* statement, int column) {
  return InUtf16(statement, sqlite3_column_database_name(statement, column));
}

const char* sqlite3_column_table_name(sqlite3_stmt* statement, int column) {
  return NameOf(statement, column, &Column::origin_table);
}

const void* sqlite3_column_table_name16(sqlite3_stmt* statement, int column) {
  return InUtf16(statement, sqlite3_column_table_name(statement, column));
}

const char* sqlite3_column_origin_name(sqlite3_stmt* statement, int column) {
  return NameOf(statement, column, &Column::origin_column);
}

const void* sqlite3_column_origin_name16(sqlite3_stmt* statement, int column) {
  return InUtf16(statement, sqlite3_column_origin_name(statement, column));
}
