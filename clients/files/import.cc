#include "clients/files/import.h"

#include <cstddef>
#include <string_view>

#include "base/limits.h"
#include "base/row_encoding.h"
#include "base/text/utf8.h"
#include "clients/files/csv_reader.h"
#include "clients/files/csv_survey.h"
#include "clients/files/import_plan.h"
#include "clients/files/import_source.h"
#include "clients/files/import_table.h"
#include "frontend/parser/quote.h"

namespace minisql {
namespace {

// The bytes of X'00FF', as .export writes a blob.
std::optional<std::string> ReadBlob(std::string_view field) {
  if (field.size() < 3 || field.size() % 2 == 0 || !field.starts_with("X'") ||
      field.find_first_not_of("0123456789ABCDEF", 2) != field.size() - 1 || field.back() != '\'') {
    return std::nullopt;
  }
  const auto digit = [](char c) { return c <= '9' ? c - '0' : c - 'A' + 10; };
  std::string bytes;
  for (size_t i = 2; i + 1 < field.size(); i += 2) {
    bytes.push_back(static_cast<char>(digit(field[i]) * 16 + digit(field[i + 1])));
  }
  return bytes;
}

// Carries out a plan. After a failure the table may have some of the rows.
class ImportLoader {
 public:
  ImportLoader(Client& client, ImportSource& source, std::string_view table, const ImportPlan& plan,
               ImportReport& report)
      : client_(client), source_(source), table_(table), plan_(plan), report_(report) {}

  absl::Status Load() {
    if (!plan_.create_table.empty()) RETURN_IF_ERROR(client_.Run(plan_.create_table));
    std::string names;
    std::string marks;
    for (const FieldTarget& target : plan_.targets) {
      names += (names.empty() ? "" : ", ") + QuoteName(target.column.name);
      marks += marks.empty() ? "?" : ", ?";
    }
    insert_ = fmt::format("INSERT INTO {} ({}) VALUES ({})", QuoteName(table_), names, marks);
    RETURN_IF_ERROR(source_.ForEachRow([&](const CsvRecord& record) {
      for (const FieldTarget& target : plan_.targets) RETURN_IF_ERROR(AppendField(record, target));
      batch_rows_.push_back({record.line(), batch_.size()});
      return batch_.size() < kBatchBytes ? absl::OkStatus() : SendBatch();
    }));
    return SendBatch();
  }

 private:
  absl::Status AppendField(const CsvRecord& record, const FieldTarget& target) {
    const TableColumn& column = target.column;
    const std::string_view field = record[target.field];
    const bool numeric = column.kind != CsvSurvey::Kind::kText;
    if (source_.survey().IsNull(record, target.field) || (numeric && TrimField(field).empty())) {
      const bool as_text =
          !numeric && !column.nullable && field.empty() && target.field < record.size();
      AppendValue(&batch_, as_text ? Value::Text("") : Value());
    } else if (!numeric) {
      const std::optional<std::string> blob = column.blob ? ReadBlob(field) : std::nullopt;
      AppendValue(&batch_, blob ? Value::Blob(*blob) : Value::Text(field));
    } else if (const std::optional<CsvNumber> number = ReadCsvNumber(field, target.mark)) {
      AppendValue(&batch_, number->value);
    } else {
      return Error(ErrorCode::kType, "line {}: column {} needs a number, and \"{}\" is none; {}",
                   record.line(), QuoteName(column.name), Excerpt(field),
                   IsCsvNumber(field) ? "the column mixes decimal points and commas; see --decimal"
                                      : "if it stands for no value, use --null");
    }
    return absl::OkStatus();
  }

  absl::Status SendBatch() {
    if (batch_rows_.empty()) return absl::OkStatus();
    if (const absl::Status status = client_.RunForEach(insert_, batch_); !status.ok()) {
      return FindFailingRow(status);
    }
    report_.rows += batch_rows_.size();
    batch_.clear();
    batch_rows_.clear();
    return absl::OkStatus();
  }

  // The batch undid itself, so its rows can be tried again one by one to learn the line.
  absl::Status FindFailingRow(const absl::Status& failure) {
    const ErrorCode code = CodeOf(failure);
    if (code != ErrorCode::kConstraint && code != ErrorCode::kType && code != ErrorCode::kLimit) {
      return failure;
    }
    size_t begin = 0;
    for (const auto [line, end] : batch_rows_) {
      const absl::Status status =
          client_.RunForEach(insert_, std::string_view(batch_).substr(begin, end - begin));
      if (!status.ok()) return OnLine(line, status);
      begin = end;
    }
    return failure;
  }

  struct BatchRow {
    size_t line;
    size_t end;
  };

  Client& client_;
  ImportSource& source_;
  const std::string_view table_;
  const ImportPlan& plan_;
  ImportReport& report_;

  std::string insert_;
  std::string batch_;
  std::vector<BatchRow> batch_rows_;
};

}  // namespace

absl::StatusOr<ImportReport> Import(Client& client, TextReader& file, const std::string& table,
                                    const ImportOptions& options) {
  ImportReport report;
  ASSIGN_OR_RETURN(const std::vector<TableColumn> existing, DescribeTable(client, table));
  ImportSource source(file, existing, options, report);
  RETURN_IF_ERROR(source.Examine());
  ASSIGN_OR_RETURN(const ImportPlan plan, PlanImport(source, table, existing, options, report));

  // A savepoint serves both inside a transaction and as one.
  const bool outermost = client.transaction() == Client::TransactionState::kNone;
  RETURN_IF_ERROR(client.Run("SAVEPOINT minisql_import"));
  absl::Status status = ImportLoader(client, source, table, plan, report).Load();
  if (status.ok()) status = client.Run("RELEASE minisql_import");
  if (status.ok()) return report;
  // These fail only if the transaction is gone already.
  client.RunToCleanUp(outermost ? "ROLLBACK" : "ROLLBACK TO minisql_import").IgnoreError();
  if (!outermost) client.RunToCleanUp("RELEASE minisql_import").IgnoreError();
  return status;
}

}  // namespace minisql
