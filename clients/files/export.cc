#include "clients/files/export.h"

#include <set>
#include <utility>
#include <vector>

#include "clients/files/value_text.h"

namespace minisql {
namespace {

class ExportSink final : public RowSink {
 public:
  ExportSink(ExportOptions options, Output& output)
      : json_(options.format == ExportOptions::Format::kJson),
        style_{.separator = options.format == ExportOptions::Format::kTsv ? '\t' : ',',
               .guard_formulas = options.for_spreadsheet},
        output_(output) {}

  void Begin(std::span<const std::string> columns) override {
    if (!json_) {
      if (style_.guard_formulas) output_.text().append("\ufeff");
      AppendCsvHeader(&output_.text(), columns, style_);
      return;
    }
    // Readers of JSON keep only one of two members with the same name.
    std::set<std::string> taken;
    for (const std::string& column : columns) {
      std::string name = column;
      for (int n = 2; !taken.insert(name).second; ++n) name = fmt::format("{}_{}", column, n);
      std::string key = keys_.empty() ? "{" : ",";
      AppendJsonString(&key, name);
      keys_.push_back(key + ':');
    }
    output_.text().push_back('[');
  }

  absl::Status Add(std::span<const Value> row) override {
    std::string& out = output_.text();
    if (json_) {
      out.append(rows_ == 0 ? "\n" : ",\n");
      for (size_t i = 0; i < row.size(); ++i) AppendJson(&out.append(keys_[i]), row[i]);
      out.push_back('}');
    } else {
      AppendCsvRow(&out, row, style_);
    }
    ++rows_;
    return output_.DrainIfFull();
  }

  uint64_t Finish() {
    if (json_) output_.text().append("\n]\n");
    return rows_;
  }

 private:
  const bool json_;
  const CsvStyle style_;
  Output& output_;
  std::vector<std::string> keys_;
  uint64_t rows_ = 0;
};

}  // namespace

absl::StatusOr<uint64_t> Export(Client& client, std::string_view query, ExportOptions options,
                                Output& output) {
  ExportSink sink(options, output);
  ASSIGN_OR_RETURN(const Client::Outcome outcome,
                   client.Run(query, {.dialect = client.dialect()}, &sink));
  if (!outcome.has_result_set) return Error(ErrorCode::kInvalid, "the statement gave no rows");
  return sink.Finish();
}

absl::StatusOr<std::vector<SchemaObject>> ListSchema(Client& client) {
  absl::StatusOr<Client::TextRows> rows = client.List("SHOW FULL SCHEMA", 5);
  // An older server shows everything in the standard dialect.
  if (CodeOf(rows.status()) == ErrorCode::kSyntax) rows = client.List("SHOW SCHEMA", 4);
  RETURN_IF_ERROR(rows.status());
  std::vector<SchemaObject> objects;
  objects.reserve(rows->size());
  for (const auto& row : *rows) {
    objects.push_back({row[0], row[1], row[2], row[3]});
    if (row.size() > 4) objects.back().dialect = row[4];
  }
  return objects;
}

absl::StatusOr<std::string> CurrentDatabase(Client& client) {
  ASSIGN_OR_RETURN(const Client::TextRows rows, client.List("PRAGMA database", 1));
  if (rows.empty()) return Error(ErrorCode::kNotFound, "no database is in use");
  return rows[0][0];
}

}  // namespace minisql
