// Finds out from the start of a file how it is separated and where its table begins.

#ifndef MINISQL_CLIENTS_FILES_CSV_LAYOUT_H_
#define MINISQL_CLIENTS_FILES_CSV_LAYOUT_H_

#include <cstddef>
#include <optional>
#include <string_view>

#include "base/error.h"
#include "clients/files/csv_reader.h"

namespace minisql {

// What the user has settled.
struct CsvHints {
  std::optional<char> separator;
  std::optional<size_t> skip_lines;
  bool quotes = true;
};

struct CsvLayout {
  CsvSyntax syntax;
  // The lines above the table: a title, empty lines, or a spreadsheet's `sep=;`.
  size_t skip_lines = 0;
};

// The separator is the one of , ; | and tab under which most rows have the same width. Fails if two
// fit equally well. Faults in the text are left for whoever reads all of it.
absl::StatusOr<CsvLayout> DetectCsvLayout(std::string_view start, const CsvHints& hints);

// A sign that the first row is data.
struct DateAboveDates {
  size_t column = 0;
  bool is_contradicted = false;  // The row also has a word above a number, as a header does.
};

// Finds a date above mostly dates. In a file of one row, a date in front is enough.
std::optional<DateAboveDates> FindDateAboveDates(const CsvRecord& first, CsvReader& below,
                                                 std::string_view null_text);

// "comma", "tab" and so on.
std::string SeparatorName(char separator);

}  // namespace minisql

#endif  // MINISQL_CLIENTS_FILES_CSV_LAYOUT_H_
