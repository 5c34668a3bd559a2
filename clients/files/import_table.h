// The table that a file is imported into, as far as the import must know it.

#ifndef MINISQL_CLIENTS_FILES_IMPORT_TABLE_H_
#define MINISQL_CLIENTS_FILES_IMPORT_TABLE_H_

#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "base/error.h"
#include "clients/client/client.h"
#include "clients/files/csv_survey.h"

namespace minisql {

struct TableColumn {
  std::string name;
  CsvSurvey::Kind kind = CsvSurvey::Kind::kText;
  bool nullable = true;
  bool blob = false;
  bool untyped = false;
};

// Gives no columns if there is no such table.
absl::StatusOr<std::vector<TableColumn>> DescribeTable(Client& client, std::string_view table);

// A header's field on one line, without the white space around it.
std::string NameIn(std::string_view field);

// The column that a header's field names, or null.
const TableColumn* ColumnNamed(std::span<const TableColumn> columns, std::string_view field);

}  // namespace minisql

#endif  // MINISQL_CLIENTS_FILES_IMPORT_TABLE_H_
