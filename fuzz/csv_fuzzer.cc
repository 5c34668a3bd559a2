// Any bytes as a CSV file. Beyond not crashing:
//  1. The records, or the error, do not depend on how the text is cut into chunks.
//  2. Written out as .export writes them, the records read back the same.
//  3. A column that the survey calls numeric holds only numbers of that type.

#include <cstdint>
#include <cstdio>
#include <cstdlib>
#include <string>
#include <string_view>
#include <vector>

#include "clients/files/csv_layout.h"
#include "clients/files/csv_reader.h"
#include "clients/files/csv_survey.h"
#include "clients/files/value_text.h"

namespace minisql {
namespace {

void Require(bool holds, const char* property) {
  if (holds) return;
  std::fprintf(stderr, "broken: %s\n", property);
  std::abort();
}

struct Table {
  std::vector<CsvRecord> records;
  absl::Status status;
};

Table ReadTable(std::string_view text, size_t chunk_bytes, const CsvLayout& layout) {
  StringSource source(text, chunk_bytes);
  CsvReader reader(source, layout.syntax);
  Table table{.status = reader.SkipLines(layout.skip_lines)};
  for (CsvRecord record; table.status.ok();) {
    const absl::StatusOr<bool> more = reader.Next(&record);
    table.status = more.status();
    if (!more.value_or(false)) break;
    table.records.push_back(record);
  }
  return table;
}

std::vector<std::vector<std::string>> FieldsOf(const Table& table) {
  std::vector<std::vector<std::string>> rows;
  for (const CsvRecord& record : table.records) {
    std::vector<std::string>& row = rows.emplace_back();
    for (size_t i = 0; i < record.size(); ++i) row.emplace_back(record[i]);
  }
  return rows;
}

void CheckSurvey(const Table& table, char separator) {
  CsvSurvey survey(separator, std::nullopt, std::nullopt);
  for (const CsvRecord& record : table.records) survey.Add(record);
  survey.Finish();
  for (const CsvRecord& record : table.records) {
    for (size_t i = 0; i < record.size(); ++i) {
      const CsvSurvey::Kind kind = survey.KindOf(i);
      if (kind == CsvSurvey::Kind::kText || TrimField(record[i]).empty()) continue;
      const auto number = ReadCsvNumber(record[i], *survey.MarkOf(i, /*into_integers=*/false));
      Require(number && number->faithful, "a numeric column loses nothing");
      Require(kind == CsvSurvey::Kind::kFloat || number->value.is_int(), "INT holds integers");
    }
  }
}

void Fuzz(std::string_view text) {
  const CsvLayout layout = DetectCsvLayout(text, {}).value_or(CsvLayout());
  const Table table = ReadTable(text, text.size(), layout);
  const Table cut = ReadTable(text, 1 + text.size() % 3, layout);
  const auto rows = FieldsOf(table);
  Require(table.status == cut.status && rows == FieldsOf(cut), "chunks do not matter");

  std::string written;
  for (const auto& row : rows) AppendCsvHeader(&written, row, {});
  const Table again = ReadTable(written, written.size(), {});
  Require(again.status.ok() && rows == FieldsOf(again), "written records read back");

  CheckSurvey(table, layout.syntax.separator);
}

}  // namespace
}  // namespace minisql

extern "C" int LLVMFuzzerTestOneInput(const uint8_t* data, size_t size) {
  minisql::Fuzz({reinterpret_cast<const char*>(data), size});
  return 0;
}
