// The first pass over a CSV file: what each column holds, and how its numbers are written.
//
// "1,234" alone is a thousand or a little over one. The first of these settles it:
//  1. The user's --decimal.
//  2. A value in the same column that reads only one way, such as "3,5" or "1,234.5".
//  3. Such values in the file's other numeric columns, if they all agree.
//  4. Unless semicolons separate the file: "1.234" is what it is in SQL, and "1,234" has a group
//     of thousands if it goes into an integer column or stands among plain integers.
// Otherwise the column is in doubt, and is never read as numbers.

#ifndef MINISQL_CLIENTS_FILES_CSV_SURVEY_H_
#define MINISQL_CLIENTS_FILES_CSV_SURVEY_H_

#include <cstddef>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "clients/files/csv_number.h"
#include "clients/files/csv_reader.h"

namespace minisql {

class CsvSurvey {
 public:
  enum class Kind : uint8_t { kText, kInt, kFloat };

  struct Example {
    size_t line = 0;  // Zero if there is none.
    std::string text;
  };

  // Fields equal to `null_text` count as empty.
  CsvSurvey(char separator, std::optional<DecimalMark> mark, std::optional<std::string> null_text);

  void AddHeader(const CsvRecord& header);
  void Add(const CsvRecord& record);
  // Call it once, after the last record.
  void Finish();

  // The most fields that a record has.
  size_t width() const { return columns_.size(); }
  bool IsEmpty(size_t column) const { return columns_[column].values == 0; }
  // An empty field is NULL. "" is text, unless the file puts quotes around everything.
  bool IsNull(const CsvRecord& record, size_t column) const;

  // Nothing if the column is in doubt. `into_integers` tells that it goes into such a column.
  std::optional<DecimalMark> MarkOf(size_t index, bool into_integers) const;
  // A value that needs a mark to be chosen, if the column holds only numbers.
  Example ExampleOf(size_t index) const;
  // The first value that is no number, or would lose something as one, if most others are numbers.
  Example OutlierOf(size_t index) const;
  // The type for a new table: a numeric one only if nothing is lost.
  Kind KindOf(size_t index) const;

 private:
  // The column's values under one mark.
  struct Reading {
    bool numbers = true;
    bool faithful = true;
    bool integers = true;
    bool fit_floats = true;
    bool has_decimal_mark = false;
    bool grouped = false;
  };

  struct Column {
    size_t values = 0;
    size_t outliers = 0;
    Example first_outlier;
    bool has_quoted_empty = false;
    bool has_unmarked = false;
    // Both together tell amounts from lists such as "4,20".
    bool has_only_cents = true;
    bool has_sign_of_amount = false;  // As "-4,20", "4,05" and "1.004,20" have.
    Example marked;                   // The first value with a point or a comma.
    Reading point;
    Reading comma;
  };

  std::optional<DecimalMark> ProvenMark(const Column& column) const;

  const char separator_;
  const std::optional<DecimalMark> given_mark_;
  const std::optional<std::string> null_text_;
  std::vector<Column> columns_;
  bool all_quoted_ = true;
  std::optional<DecimalMark> file_mark_;
  bool marks_disagree_ = false;
  bool has_decimal_comma_ = false;
};

}  // namespace minisql

#endif  // MINISQL_CLIENTS_FILES_CSV_SURVEY_H_
