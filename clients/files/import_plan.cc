#include "clients/files/import_plan.h"

#include <algorithm>
#include <set>
#include <utility>

#include "base/text/name.h"
#include "base/text/utf8.h"
#include "clients/files/csv_reader.h"
#include "clients/files/csv_survey.h"
#include "frontend/parser/quote.h"

namespace minisql {
namespace {

using Kind = CsvSurvey::Kind;

class ImportPlanner {
 public:
  ImportPlanner(const ImportSource& source, std::string_view table,
                std::span<const TableColumn> existing, const ImportOptions& options,
                ImportReport& report)
      : source_(source), table_(table), existing_(existing), options_(options), report_(report) {}

  absl::StatusOr<ImportPlan> Run() && {
    RETURN_IF_ERROR(existing_.empty() ? PlanNewTable() : PlanExistingTable());
    return std::move(plan_);
  }

 private:
  // Says why a new column that looks numeric is not.
  void ExplainText(size_t field, const std::string& name) {
    const CsvSurvey::Example outlier = survey_.OutlierOf(field);
    const CsvSurvey::Example example = survey_.ExampleOf(field);
    if (outlier.line != 0) {
      report_.Note("column {} stays text, to keep \"{}\" on line {} as it is", name, outlier.text,
                   outlier.line);
    } else if (example.line != 0 && !options_.decimal_mark) {
      report_.Note(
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
      if (has_header_ && source_.IsPadding(i)) {
        report_.Note("column {} has no name and no values, and is left out", i + 1);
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
      if (has_header_ && name != wanted)
        report_.Note("column {} is named {}", i + 1, QuoteName(name));

      const Kind kind = survey_.KindOf(i);
      if (kind == Kind::kText) ExplainText(i, QuoteName(name));
      RETURN_IF_ERROR(AddTarget(i, {.name = name, .kind = kind}));
      columns += fmt::format("{}{} {}", columns.empty() ? "" : ", ", QuoteName(name),
                             kind == Kind::kInt     ? "INT"
                             : kind == Kind::kFloat ? "FLOAT"
                                                    : "TEXT");
    }
    plan_.create_table = fmt::format("CREATE TABLE {} ({})", QuoteName(table_), columns);
    report_.Note("{}", Excerpt(plan_.create_table, 1000));
    return absl::OkStatus();
  }

  absl::Status PlanExistingTable() {
    // Names decide, unless some are not the table's and the others are in their places anyway.
    bool by_name = has_header_ && source_.all_names_match();
    for (size_t i = 0; has_header_ && i < first_.size(); ++i) {
      const TableColumn* column = ColumnNamed(existing_, first_[i]);
      by_name |= column != nullptr && column != existing_.data() + std::min(i, existing_.size());
    }
    if (has_header_) {
      report_.Note("line {} is the header; columns are matched by {}", first_.line(),
                   by_name ? "name" : "position");
    }
    for (size_t i = 0; i < survey_.width(); ++i) {
      if ((by_name || i >= existing_.size()) && source_.IsPadding(i)) continue;
      const TableColumn* column = by_name                ? ColumnNamed(existing_, first_[i])
                                  : i < existing_.size() ? &existing_[i]
                                                         : nullptr;
      if (column == nullptr) {
        const std::string name = NameIn(first_[i]);
        Suggestion suggestion(name);
        for (const TableColumn& other : existing_) suggestion.Consider(other.name);
        return Error(ErrorCode::kNotFound, "line {}: table {} has no column for field {}, \"{}\"{}",
                     first_.line(), table_, i + 1, Excerpt(name), suggestion.Text());
      }
      for (const FieldTarget& target : plan_.targets) {
        if (target.column.name != column->name) continue;
        return Error(ErrorCode::kInvalid, "line {}: fields {} and {} both name the column \"{}\"",
                     first_.line(), target.field + 1, i + 1, column->name);
      }
      RETURN_IF_ERROR(AddTarget(i, *column));
    }
    if (plan_.targets.size() < existing_.size()) {
      report_.Note("columns that are not in the file and get their defaults: {}",
                   existing_.size() - plan_.targets.size());
    }
    return absl::OkStatus();
  }

  absl::Status AddTarget(size_t field, TableColumn column) {
    if (column.untyped) column.kind = survey_.KindOf(field);
    FieldTarget target{.field = field, .column = std::move(column)};
    if (target.column.kind != Kind::kText) {
      const auto mark = survey_.MarkOf(field, target.column.kind == Kind::kInt);
      const CsvSurvey::Example example = survey_.ExampleOf(field);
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
        report_.Note("column {}: \"{}\" is read as {}", QuoteName(target.column.name), example.text,
                     QuoteValue(number->value));
      }
    }
    plan_.targets.push_back(std::move(target));
    return absl::OkStatus();
  }

  const ImportSource& source_;
  const CsvSurvey& survey_ = source_.survey();
  const CsvRecord& first_ = source_.first();
  const bool has_header_ = source_.has_header();
  const std::string_view table_;
  const std::span<const TableColumn> existing_;
  const ImportOptions& options_;
  ImportReport& report_;
  ImportPlan plan_;
};

}  // namespace

absl::StatusOr<ImportPlan> PlanImport(const ImportSource& source, std::string_view table,
                                      std::span<const TableColumn> existing,
                                      const ImportOptions& options, ImportReport& report) {
  return ImportPlanner(source, table, existing, options, report).Run();
}

}  // namespace minisql
