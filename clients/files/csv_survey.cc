#include "clients/files/csv_survey.h"

#include <algorithm>
#include <utility>

#include "base/text/number.h"
#include "base/text/utf8.h"

namespace minisql {

CsvSurvey::CsvSurvey(char separator, std::optional<DecimalMark> mark,
                     std::optional<std::string> null_text)
    : separator_(separator), given_mark_(mark), null_text_(std::move(null_text)) {}

void CsvSurvey::AddHeader(const CsvRecord& header) {
  columns_.resize(header.size());
  for (size_t i = 0; i < header.size(); ++i) all_quoted_ &= header.quoted(i);
}

void CsvSurvey::Add(const CsvRecord& record) {
  if (record.size() > columns_.size()) columns_.resize(record.size());
  for (size_t i = 0; i < record.size(); ++i) {
    Column& column = columns_[i];
    const std::string_view field = record[i];
    all_quoted_ &= record.quoted(i);
    column.has_quoted_empty |= field.empty() && record.quoted(i);
    if (TrimField(field).empty() || field == null_text_) continue;
    ++column.values;

    const bool marked =
        std::any_of(field.begin(), field.end(), [](char c) { return c == '.' || c == ','; });
    column.has_unmarked |= !marked;
    if (marked && column.marked.line == 0) column.marked = {record.line(), Excerpt(field)};
    if (const size_t comma = field.rfind(','); comma != std::string_view::npos) {
      const std::string_view decimals = TrimField(field.substr(comma + 1));
      column.has_only_cents &= decimals.size() == 2;
      column.has_sign_of_amount |= decimals.starts_with('0') || field.find_first_of("-.") < comma;
    }
    const auto note = [](Reading& reading, const std::optional<CsvNumber>& number) {
      reading.numbers &= number.has_value();
      if (!number) return;
      const Value value = number->value;
      reading.faithful &= number->faithful;
      reading.integers &= value.is_int();
      reading.fit_floats &=
          !value.is_int() || ExactInt(static_cast<double>(value.as_int())) == value.as_int();
      reading.has_decimal_mark |= number->has_decimal_mark;
      reading.grouped |= number->grouped;
    };
    const std::optional<CsvNumber> with_point = ReadCsvNumber(field, DecimalMark::kPoint);
    const std::optional<CsvNumber> with_comma =
        marked ? ReadCsvNumber(field, DecimalMark::kComma) : with_point;
    note(column.point, with_point);
    note(column.comma, with_comma);
    const bool outlier =
        !(with_point && with_point->faithful) && !(with_comma && with_comma->faithful);
    if (outlier && column.outliers++ == 0) column.first_outlier = {record.line(), Excerpt(field)};
  }
}

std::optional<DecimalMark> CsvSurvey::ProvenMark(const Column& column) const {
  if (column.point.numbers == column.comma.numbers) return std::nullopt;
  return column.point.numbers ? DecimalMark::kPoint : DecimalMark::kComma;
}

void CsvSurvey::Finish() {
  for (const Column& column : columns_) {
    const std::optional<DecimalMark> mark = ProvenMark(column);
    // Points alone, as in 10.100.200.250, prove nothing about the other columns.
    if (!mark || (mark == DecimalMark::kComma && !column.comma.has_decimal_mark)) continue;
    has_decimal_comma_ |= mark == DecimalMark::kComma;
    marks_disagree_ |= file_mark_ && file_mark_ != mark;
    file_mark_ = mark;
  }
  if (marks_disagree_) file_mark_.reset();
  if (file_mark_ || marks_disagree_ || separator_ == ';') return;
  for (const Column& column : columns_) {
    if (column.point.numbers && column.point.grouped && column.has_unmarked) {
      file_mark_ = DecimalMark::kPoint;
    }
  }
}

bool CsvSurvey::IsNull(const CsvRecord& record, size_t column) const {
  const std::string_view field = record[column];
  return (field.empty() && (all_quoted_ || !record.quoted(column))) || field == null_text_;
}

std::optional<DecimalMark> CsvSurvey::MarkOf(size_t index, bool into_integers) const {
  if (given_mark_) return given_mark_;
  const Column& column = columns_[index];
  if (const std::optional<DecimalMark> mark = ProvenMark(column)) return mark;
  if (column.marked.line == 0) return DecimalMark::kPoint;
  // Some value is no number at all, and its message says more than one about marks would.
  if (!column.point.numbers) {
    const bool comma = !ReadCsvNumber(column.marked.text, DecimalMark::kPoint) &&
                       ReadCsvNumber(column.marked.text, DecimalMark::kComma);
    return comma ? DecimalMark::kComma : DecimalMark::kPoint;
  }
  // Between commas, a quoted "1,2" elsewhere may be a list, and must not turn 1.234 into 1234.
  if (separator_ == ',' && !column.point.grouped) {
    if (file_mark_ == DecimalMark::kComma) return std::nullopt;
    return DecimalMark::kPoint;
  }
  if (file_mark_) return file_mark_;
  if (separator_ == ';' || marks_disagree_) return std::nullopt;
  if (!column.point.grouped || into_integers) return DecimalMark::kPoint;
  return std::nullopt;
}

CsvSurvey::Example CsvSurvey::ExampleOf(size_t index) const {
  const Column& column = columns_[index];
  const bool numbers = (column.point.numbers && column.point.faithful) ||
                       (column.comma.numbers && column.comma.faithful);
  return numbers || !MarkOf(index, /*into_integers=*/false) ? column.marked : Example();
}

CsvSurvey::Example CsvSurvey::OutlierOf(size_t index) const {
  const Column& column = columns_[index];
  return column.outliers * 2 <= column.values ? column.first_outlier : Example();
}

CsvSurvey::Kind CsvSurvey::KindOf(size_t index) const {
  const Column& column = columns_[index];
  const std::optional<DecimalMark> mark = MarkOf(index, /*into_integers=*/false);
  if (!mark || column.values == 0 || (column.has_quoted_empty && !all_quoted_)) return Kind::kText;
  // Nobody said that the column is numeric, so "1,2" may be a list and 10.100.200.250 an address.
  const bool may_be_list =
      separator_ == ',' && !(column.has_only_cents && column.has_sign_of_amount);
  if (mark == DecimalMark::kComma && !given_mark_ && (may_be_list || !has_decimal_comma_)) {
    return Kind::kText;
  }
  const Reading& reading = mark == DecimalMark::kPoint ? column.point : column.comma;
  if (!reading.numbers || !reading.faithful) return Kind::kText;
  if (reading.integers) return Kind::kInt;
  return reading.fit_floats ? Kind::kFloat : Kind::kText;
}

}  // namespace minisql
