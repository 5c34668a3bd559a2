#ifndef MINISQL_CLIENTS_SQLITE_STATEMENT_H_
#define MINISQL_CLIENTS_SQLITE_STATEMENT_H_

#include <sqlite3.h>

#include <cstdint>
#include <map>
#include <string>
#include <utility>
#include <vector>

#include "clients/api/handles.h"
#include "clients/sqlite/database.h"
#include "clients/sqlite/value.h"

struct sqlite3_stmt {
  // Of `sql`, on the connection's present store.
  int Prepare();
  int Step();
  // Gives the code of the step before, if that failed.
  int Reset();

  // For each of the text's parameters in turn: where it is, and its number from 1.
  std::vector<std::pair<std::string_view, int>> FindParameters() const;
  std::string ExpandedSql() const;

  sqlite3* db = nullptr;
  sqlite3_stmt* older = nullptr;
  sqlite3_stmt* newer = nullptr;
  minisql_statement core;
  std::string sql;
  minisql::sql::StatementKind kind = {};
  uint32_t store_number = 0;

  // It has begun, and is neither done nor reset.
  bool is_active = false;
  // Only a callback can be using it.
  bool is_in_call = false;
  sqlite3::Failure failure;
  int64_t started_micros = 0;
  int runs = 0;

  // The columns of this row, once one is asked for as more than a number.
  std::vector<sqlite3_value> cells;
  bool has_cells = false;
  // `?3` is a name in SQLite. They are found when one is first asked for.
  std::vector<std::string> parameter_names;
  // By the text in UTF-8.
  std::map<std::string, std::u16string> names16;

 private:
  int Begin();
  int FirstStep();
  void End();
};

#endif  // MINISQL_CLIENTS_SQLITE_STATEMENT_H_
