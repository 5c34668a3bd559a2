#include "clients/files/import_table.h"

#include <algorithm>
#include <cstdint>
#include <initializer_list>

#include "base/text/name.h"
#include "clients/files/csv_number.h"
#include "clients/files/csv_reader.h"
#include "frontend/parser/quote.h"

namespace minisql {
namespace {

using Kind = CsvSurvey::Kind;

// `row` is one of DESCRIBE: name, declared type, nullable.
TableColumn ColumnDescribedBy(const std::vector<std::string>& row) {
  const std::string type = FoldName(row[1]);
  const auto has = [&](std::initializer_list<std::string_view> parts) {
    const std::string_view word = std::string_view(type).substr(0, type.find('('));
    return std::any_of(parts.begin(), parts.end(),
                       [&](std::string_view part) { return word.find(part) != word.npos; });
  };
  return {.name = row[0],
          .kind = has({"int", "serial"})                                          ? Kind::kInt
                  : has({"real", "floa", "doub", "num", "dec"}) && !has({"enum"}) ? Kind::kFloat
                                                                                  : Kind::kText,
          .nullable = row[2] != "0" && !SameName(row[2], "no"),
          .blob = has({"blob", "binary"}),
          .untyped = type.empty()};
}

}  // namespace

absl::StatusOr<std::vector<TableColumn>> DescribeTable(Client& client, std::string_view table) {
  std::vector<TableColumn> columns;
  const absl::StatusOr<Client::TextRows> rows = client.List("DESCRIBE " + QuoteName(table), 3);
  if (!rows.ok() && CodeOf(rows.status()) == ErrorCode::kNotFound) return columns;
  RETURN_IF_ERROR(rows.status());
  for (const auto& row : *rows) columns.push_back(ColumnDescribedBy(row));
  return columns;
}

std::string NameIn(std::string_view field) {
  std::string name;
  for (const char c : field) {
    if (static_cast<uint8_t>(c) >= ' ') {
      name.push_back(c);
    } else if (!name.ends_with(' ')) {
      name.push_back(' ');
    }
  }
  return std::string(TrimField(name));
}

const TableColumn* ColumnNamed(std::span<const TableColumn> columns, std::string_view field) {
  const std::string name = NameIn(field);
  for (const TableColumn& column : columns) {
    if (SameName(column.name, name) || column.name == field) return &column;
  }
  return nullptr;
}

}  // namespace minisql
