#include "clients/files/import.h"

#include <algorithm>
#include <set>
#include <utility>

#include "base/limits.h"
#include "base/row_encoding.h"
#include "base/text/name.h"
#include "base/text/utf8.h"
#include "clients/files/csv_survey.h"
#include "frontend/parser/quote.h"

namespace minisql {
namespace {

using Kind = CsvSurvey::Kind;

constexpr size_t kSampleBytes = 256 * kKiB;
constexpr double kSurveyShare = 0.25;

struct TableColumn {
  std::string name;
  Kind kind = Kind::kText;
  bool nullable = true;
  bool blob = false;
  bool untyped = false;
};

// Where one field of each record goes.
struct Target {
  size_t field;
  TableColumn column;
  DecimalMark mark = DecimalMark::kPoint;
};

// Lines that were treated specially.
struct Tally {
  size_t count = 0;
  size_t first_line = 0;

  void Add(size_t line) {
    if (count++ == 0) first_line = line;
  }
};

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

// A header's field on one line, without the white space around it.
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

class Importer {
 public:
  Importer(Client& client, TextReader& file, const std::string& table, const ImportOptions& options)
      : client_(client), file_(file), table_(table), options_(options) {}

  absl::StatusOr<ImportReport> Run() && {
    RETURN_IF_ERROR(DetectLayout());
    RETURN_IF_ERROR(DescribeTable());
    RETURN_IF_ERROR(FindHeader());
    RETURN_IF_ERROR(Survey());
    RETURN_IF_ERROR(existing_.empty() ? PlanNewTable() : PlanExistingTable());

    // A savepoint serves both inside a transaction and as one.
    const bool outermost = client_.transaction() == Client::TransactionState::kNone;
    RETURN_IF_ERROR(client_.Run("SAVEPOINT minisql_import"));
    absl::Status status = Load();
    if (status.ok()) status = client_.Run("RELEASE minisql_import");
    if (status.ok()) return std::move(report_);
    // These fail only if the transaction is gone already.
    client_.RunToCleanUp(outermost ? "ROLLBACK" : "ROLLBACK TO minisql_import").IgnoreError();
    if (!outermost) client_.RunToCleanUp("RELEASE minisql_import").IgnoreError();
    return status;
  }

 private:
  template <typename... Args>
  void Note(fmt::format_string<Args...> format, Args&&... args) {
    report_.notes.push_back(fmt::format(format, std::forward<Args>(args)...));
  }

  void Note(const Tally& tally, std::string_view what) {
    if (tally.count == 1) Note("{}: 1, on line {}", what, tally.first_line);
    if (tally.count > 1) Note("{}: {}, the first on line {}", what, tally.count, tally.first_line);
  }

  absl::Status DetectLayout() {
    RETURN_IF_ERROR(file_.Rewind());
    std::string start;
    while (start.size() < kSampleBytes) {
      ASSIGN_OR_RETURN(const std::string_view chunk, file_.Read());
      if (chunk.empty()) break;
      start.append(chunk);
    }
    ASSIGN_OR_RETURN(layout_, DetectCsvLayout(start, options_.hints));
    Note("separator: {}; encoding: {}", SeparatorName(layout_.syntax.separator),
         file_.encoding().empty() ? "UTF-8" : file_.encoding());
    if (layout_.skip_lines > 0) {
      Note("lines skipped above the table: {}, from \"{}\"; --skip N changes that",
           layout_.skip_lines, Excerpt(start.substr(0, start.find_first_of("\r\n"))));
    }
    return absl::OkStatus();
  }

  absl::Status DescribeTable() {
    const absl::StatusOr<Client::TextRows> rows = client_.List("DESCRIBE " + QuoteName(table_), 3);
    if (!rows.ok()) {
      return CodeOf(rows.status()) == ErrorCode::kNotFound ? absl::OkStatus() : rows.status();
    }
    for (const auto& row : *rows) existing_.push_back(ColumnDescribedBy(row));
    return absl::OkStatus();
  }

  const TableColumn* ColumnNamed(std::string_view field) const {
    const std::string name = NameIn(field);
    for (const TableColumn& column : existing_) {
      if (SameName(column.name, name) || column.name == field) return &column;
    }
    return nullptr;
  }

  absl::Status FindHeader() {
    RETURN_IF_ERROR(file_.Rewind());
    CsvReader reader(file_, layout_.syntax);
    RETURN_IF_ERROR(reader.SkipLines(layout_.skip_lines));
    do {
      ASSIGN_OR_RETURN(const bool more, reader.Next(&first_));
      if (!more) return Error(ErrorCode::kInvalid, "the file has no rows");
    } while (first_.FilledWidth() == 0);

    size_t numbers = 0;
    size_t words_for_numbers = 0;
    for (size_t i = 0; i < first_.size(); ++i) {
      const std::string_view field = TrimField(first_[i]);
      if (field.empty() || field == options_.null_text) continue;
      const bool numeric_column = i < existing_.size() && existing_[i].kind != Kind::kText;
      if (ColumnNamed(first_[i]) != nullptr) ++names_matched_;
      if (IsCsvNumber(field)) {
        ++numbers;
      } else if (numeric_column) {
        ++words_for_numbers;
      }
    }
    const bool all_names = names_matched_ == first_.CountFilled();
    if (options_.header) {
      has_header_ = *options_.header;
    } else if (!existing_.empty()) {
      has_header_ = all_names || (numbers == 0 && names_matched_ + words_for_numbers > 0);
      if (!has_header_) Note("line {} is read as data; --header skips it", first_.line());
    } else if (IsCsvNumber(first_[0])) {
      return Error(ErrorCode::kInvalid,
                   "line {}: \"{}\" looks like data, not like a column's name; say which with "
                   "--header or --no-header",
                   first_.line(), Excerpt(first_[0]));
    } else if (numbers > 0) {
      Note("line {} is read as the header though it has numbers; --no-header reads it as data",
           first_.line());
    }
    return absl::OkStatus();
  }

  // "" is a value, except in a file that puts quotes around everything.
  bool IsEmptyRow(const CsvRecord& record) const {
    if (record.FilledWidth() > 0) return false;
    const size_t quoted = record.CountQuoted();
    return quoted == 0 || (quoted == record.size() && first_.CountQuoted() == first_.size());
  }

  // As files that were joined with `cat` have it.
  bool RepeatsHeader(const CsvRecord& record) const {
    if (!has_header_ || record.size() != first_.size() || record.size() == 1) return false;
    for (size_t i = 0; i < record.size(); ++i) {
      if (TrimField(record[i]) != TrimField(first_[i])) return false;
    }
    return true;
  }

  // Gives `visit` each row of data. The pass covers the progress from `from` to `to`.
  absl::Status ForEachRow(double from, double to,
                          absl::FunctionRef<absl::Status(const CsvRecord&)> visit) {
    RETURN_IF_ERROR(file_.Rewind());
    CsvReader reader(file_, layout_.syntax);
    RETURN_IF_ERROR(reader.SkipLines(first_.line() - 1));
    empty_rows_ = repeated_headers_ = {};
    CsvRecord record;
    for (size_t count = 0;; ++count) {
      ASSIGN_OR_RETURN(const bool more, reader.Next(&record));
      if (!more) return absl::OkStatus();
      if (count % 1024 == 0 && options_.progress) {
        options_.progress(from + (to - from) * file_.progress());
      }
      if (count == 0 && has_header_) continue;
      if (IsEmptyRow(record)) {
        empty_rows_.Add(record.line());
      } else if (RepeatsHeader(record)) {
        repeated_headers_.Add(record.line());
      } else {
        RETURN_IF_ERROR(visit(record));
      }
    }
  }

  absl::Status Survey() {
    survey_.emplace(layout_.syntax.separator, options_.decimal_mark, options_.null_text);
    if (has_header_) survey_->AddHeader(first_);
    const size_t width = has_header_ || existing_.empty() ? first_.size() : existing_.size();
    const size_t needed = has_header_ ? first_.FilledWidth() : width;
    Tally short_rows;
    size_t total_line = 0;
    RETURN_IF_ERROR(ForEachRow(0, kSurveyShare, [&](const CsvRecord& record) {
      if (record.size() > width && record.FilledWidth() > width) {
        return Error(ErrorCode::kInvalid,
                     "line {} has {} fields where {} are expected; put quotes around a value that "
                     "holds the separator, or use --separator or --skip",
                     record.line(), record.FilledWidth(), width);
      }
      if (record.size() < needed) short_rows.Add(record.line());
      const bool total = SameName(TrimField(record[0]).substr(0, 5), "total");
      total_line = total ? record.line() : 0;
      survey_->Add(record);
      return absl::OkStatus();
    }));
    survey_->Finish();
    Note(empty_rows_, "empty rows skipped");
    Note(repeated_headers_, "repeats of the header skipped");
    Note(short_rows, "short rows filled with NULL");
    if (total_line != 0) Note("line {} looks like a total, and is imported as a row", total_line);
    return absl::OkStatus();
  }

  // Whether the field has neither a name nor a value, as after a separator that ends each line.
  bool IsPadding(size_t field) const {
    return survey_->IsEmpty(field) && TrimField(first_[field]).empty();
  }

  // Says why a new column that looks numeric is not.
  void ExplainText(size_t field, const std::string& name) {
    const CsvSurvey::Example outlier = survey_->OutlierOf(field);
    const CsvSurvey::Example example = survey_->ExampleOf(field);
    if (outlier.line != 0) {
      Note("column {} stays text, to keep \"{}\" on line {} as it is", name, outlier.text,
           outlier.line);
    } else if (example.line != 0 && !options_.decimal_mark) {
      Note(
          "column {} stays text: \"{}\" on line {} can be read in more than one way; "
          "--decimal point or --decimal comma reads it as a number",
          name, example.text, example.line);
    }
  }

  absl::Status PlanNewTable() {
    std::set<std::string> given;
    for (size_t i = 0; has_header_ && i < first_.size(); ++i)
      given.insert(FoldName(NameIn(first_[i])));
    std::set<std::string> taken;
    std::string columns;
    for (size_t i = 0; i < first_.size(); ++i) {
      if (has_header_ && IsPadding(i)) {
        Note("column {} has no name and no values, and is left out", i + 1);
        continue;
      }
      const std::string wanted = has_header_ ? NameIn(first_[i]) : "";
      const std::string stem = wanted.empty() ? fmt::format("column_{}", i + 1) : wanted;
      std::string name = stem;
      for (size_t n = 2;
           taken.contains(FoldName(name)) || (name != wanted && given.contains(FoldName(name)));
           ++n) {
        name = fmt::format("{}_{}", stem, n);
      }
      taken.insert(FoldName(name));
      if (has_header_ && name != wanted) Note("column {} is named {}", i + 1, QuoteName(name));

      const Kind kind = survey_->KindOf(i);
      if (kind == Kind::kText) ExplainText(i, QuoteName(name));
      RETURN_IF_ERROR(AddTarget(i, {.name = name, .kind = kind}));
      columns += fmt::format("{}{} {}", columns.empty() ? "" : ", ", QuoteName(name),
                             kind == Kind::kInt     ? "INT"
                             : kind == Kind::kFloat ? "FLOAT"
                                                    : "TEXT");
    }
    create_table_ = fmt::format("CREATE TABLE {} ({})", QuoteName(table_), columns);
    Note("{}", Excerpt(create_table_, 1000));
    return absl::OkStatus();
  }

  absl::Status PlanExistingTable() {
    // Names decide, unless some are not the table's and the others are in their places anyway.
    bool by_name = has_header_ && names_matched_ == first_.CountFilled();
    for (size_t i = 0; has_header_ && i < first_.size(); ++i) {
      const TableColumn* column = ColumnNamed(first_[i]);
      by_name |= column != nullptr && column != existing_.data() + std::min(i, existing_.size());
    }
    if (has_header_) {
      Note("line {} is the header; columns are matched by {}", first_.line(),
           by_name ? "name" : "position");
    }
    for (size_t i = 0; i < survey_->width(); ++i) {
      if ((by_name || i >= existing_.size()) && IsPadding(i)) continue;
      const TableColumn* column = by_name                ? ColumnNamed(first_[i])
                                  : i < existing_.size() ? &existing_[i]
                                                         : nullptr;
      if (column == nullptr) {
        const std::string name = NameIn(first_[i]);
        Suggestion suggestion(name);
        for (const TableColumn& other : existing_) suggestion.Consider(other.name);
        return Error(ErrorCode::kNotFound, "line {}: table {} has no column for field {}, \"{}\"{}",
                     first_.line(), table_, i + 1, Excerpt(name), suggestion.Text());
      }
      for (const Target& target : targets_) {
        if (target.column.name != column->name) continue;
        return Error(ErrorCode::kInvalid, "line {}: fields {} and {} both name the column \"{}\"",
                     first_.line(), target.field + 1, i + 1, column->name);
      }
      RETURN_IF_ERROR(AddTarget(i, *column));
    }
    if (targets_.size() < existing_.size()) {
      Note("columns that are not in the file and get their defaults: {}",
           existing_.size() - targets_.size());
    }
    return absl::OkStatus();
  }

  absl::Status AddTarget(size_t field, TableColumn column) {
    if (column.untyped) column.kind = survey_->KindOf(field);
    Target target{.field = field, .column = std::move(column)};
    if (target.column.kind != Kind::kText) {
      const auto mark = survey_->MarkOf(field, target.column.kind == Kind::kInt);
      const CsvSurvey::Example example = survey_->ExampleOf(field);
      if (!mark) {
        return Error(
            ErrorCode::kType,
            "line {}: \"{}\" in column {} is ambiguous: its mark may start the decimals or "
            "group thousands; use --decimal point or --decimal comma",
            example.line, example.text, QuoteName(target.column.name));
      }
      target.mark = *mark;
      const auto number = ReadCsvNumber(example.text, *mark);
      if (number && (number->grouped || *mark == DecimalMark::kComma)) {
        Note("column {}: \"{}\" is read as {}", QuoteName(target.column.name), example.text,
             QuoteValue(number->value));
      }
    }
    targets_.push_back(std::move(target));
    return absl::OkStatus();
  }

  absl::Status AppendField(const CsvRecord& record, const Target& target) {
    const TableColumn& column = target.column;
    const std::string_view field = record[target.field];
    const bool numeric = column.kind != Kind::kText;
    if (survey_->IsNull(record, target.field) || (numeric && TrimField(field).empty())) {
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

  absl::Status Load() {
    if (!create_table_.empty()) RETURN_IF_ERROR(client_.Run(create_table_));
    std::string names;
    std::string marks;
    for (const Target& target : targets_) {
      names += (names.empty() ? "" : ", ") + QuoteName(target.column.name);
      marks += marks.empty() ? "?" : ", ?";
    }
    insert_ = fmt::format("INSERT INTO {} ({}) VALUES ({})", QuoteName(table_), names, marks);
    RETURN_IF_ERROR(ForEachRow(kSurveyShare, 1, [&](const CsvRecord& record) {
      for (const Target& target : targets_) RETURN_IF_ERROR(AppendField(record, target));
      batch_rows_.push_back({record.line(), batch_.size()});
      return batch_.size() < kBatchBytes ? absl::OkStatus() : SendBatch();
    }));
    return SendBatch();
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
  TextReader& file_;
  const std::string& table_;
  const ImportOptions& options_;
  ImportReport report_;

  CsvLayout layout_;
  std::vector<TableColumn> existing_;  // Empty if the table is new.
  CsvRecord first_;
  bool has_header_ = true;
  size_t names_matched_ = 0;
  std::optional<CsvSurvey> survey_;
  Tally empty_rows_;
  Tally repeated_headers_;

  std::vector<Target> targets_;
  std::string create_table_;
  std::string insert_;
  std::string batch_;
  std::vector<BatchRow> batch_rows_;
};

}  // namespace

absl::StatusOr<ImportReport> Import(Client& client, TextReader& file, const std::string& table,
                                    const ImportOptions& options) {
  return Importer(client, file, table, options).Run();
}

}  // namespace minisql
