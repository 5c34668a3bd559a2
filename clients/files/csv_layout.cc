#include "clients/files/csv_layout.h"

#include <algorithm>
#include <map>
#include <span>
#include <tuple>
#include <vector>

#include "absl/strings/ascii.h"
#include "base/text/utf8.h"
#include "clients/files/csv_number.h"

namespace minisql {
namespace {

constexpr size_t kSampleRows = 200;
constexpr size_t kMaxTitleRows = 20;

struct SampleRow {
  CsvRecord record;
  bool after_empty_row = false;
};

// The first rows that are not empty, up to the first fault.
std::vector<SampleRow> ReadSample(std::string_view text, const CsvLayout& layout) {
  StringSource source(text);
  CsvReader reader(source, layout.syntax);
  std::vector<SampleRow> rows;
  if (!reader.SkipLines(layout.skip_lines).ok()) return rows;
  SampleRow row;
  while (rows.size() < kSampleRows && reader.Next(&row.record).value_or(false)) {
    const bool empty = row.record.FilledWidth() == 0;
    if (!empty) rows.push_back(row);
    row.after_empty_row = empty;
  }
  return rows;
}

struct Vote {
  size_t width = 1;
  size_t rows = 0;
};

// The most common width above 1.
Vote UsualWidth(std::span<const SampleRow> rows, size_t (CsvRecord::*width_of)() const) {
  std::map<size_t, size_t> counts;
  for (const SampleRow& row : rows) ++counts[(row.record.*width_of)()];
  Vote usual;
  for (const auto [width, count] : counts) {
    if (width > 1 && count >= usual.rows) usual = {width, count};
  }
  return usual;
}

// Whether `row` has a word where the row below it has a number.
bool NamesNumbers(const CsvRecord& row, const CsvRecord& below, std::string_view null_text = "") {
  for (size_t i = 0; i < row.size(); ++i) {
    const bool is_null = row[i].empty() || TrimField(row[i]) == null_text;
    if (!is_null && !IsCsvNumber(row[i]) && IsCsvNumber(below[i])) return true;
  }
  return false;
}

// "03 Jan 2024" gives "9 a 9".
std::string ShapeOf(std::string_view field) {
  std::string shape;
  for (const char c : TrimField(field)) {
    const bool is_letter = absl::ascii_isalpha(c) || (c & 0x80) != 0;
    const char kind = absl::ascii_isdigit(c) ? '9' : is_letter ? 'a' : c;
    if (!shape.ends_with(kind)) shape += kind;
  }
  return shape;
}

bool StartsWithDate(std::string_view shape) {
  constexpr std::string_view kDates[] = {"9-9-9", "9.9.9",  "9/9/9",  "9. 9. 9", "9 a 9",
                                         "9-a-9", "9. a 9", "a 9, 9", "a 9 9"};
  return std::ranges::any_of(kDates,
                             [&](std::string_view date) { return shape.starts_with(date); });
}

// Whether the first row's date continues in the same column and form, from the row right below down
// to one of the table's width. However few fields the first fills, it is then a row of the table.
bool ContinuesInDates(std::span<const SampleRow> rows, size_t width) {
  const CsvRecord& first = rows[0].record;
  for (size_t i = 0; i < first.size() && !rows[1].after_empty_row; ++i) {
    const std::string shape = ShapeOf(first[i]);
    if (!StartsWithDate(shape)) continue;
    for (const SampleRow& below : rows.subspan(1)) {
      if (ShapeOf(below.record[i]) != shape) break;
      if (below.record.FilledWidth() >= width) return true;
    }
  }
  return false;
}

// How many rows are a title. They fill at most half of the table's width or stand apart from it,
// and the row after them reads as a header.
size_t CountTitleRows(std::span<const SampleRow> rows) {
  const size_t width = UsualWidth(rows, &CsvRecord::FilledWidth).width;
  if (width == 1) return 0;
  const size_t limit = std::min(rows.size() - 1, kMaxTitleRows);
  size_t count = 0;
  for (; count < limit; ++count) {
    const CsvRecord& row = rows[count].record;
    const bool apart = rows[count + 1].after_empty_row && row.size() < width;
    const bool comment = row[0].starts_with("# ") && row.size() != width;
    const bool sparse = row.CountFilled() * 2 <= width && row.FilledWidth() < width;
    if ((!apart && !comment && !sparse) || ContinuesInDates(rows.subspan(count), width)) break;
  }
  if (count == 0 || rows[count].record.FilledWidth() < width) return 0;

  const CsvRecord& header = rows[count].record;
  size_t numbers = 0;
  for (size_t i = 0; i < header.size(); ++i) numbers += IsCsvNumber(header[i]);
  if (IsCsvNumber(header[0]) || numbers == header.CountFilled()) return 0;
  if (rows[count].after_empty_row) return count;
  if (count + 1 == rows.size()) return 0;
  if (NamesNumbers(header, rows[count + 1].record)) return count;
  // A spreadsheet pads a title with separators, so that it looks like a header with empty names.
  const CsvRecord& first = rows[0].record;
  const bool prose = first.CountFilled() == 1 && first[0].find(' ') != std::string_view::npos;
  return prose || first.size() < width ? count : 0;
}

bool HasSpaceAfterEachSeparator(const CsvRecord& row) {
  for (size_t i = 1; i < row.size(); ++i) {
    if (row.quoted(i) || !row[i].starts_with(' ')) return false;
  }
  return row.size() > 1;
}

struct Candidate {
  CsvLayout layout;
  // How well the rows agree on a width; zero if the separator does not make a table of them.
  size_t score = 0;
  size_t width = 1;
  // It is not the comma, and each comma reads as part of a number or of a phrase.
  bool explains_commas = false;
};

bool HasOnlyCommasOfText(std::string_view field) {
  for (size_t at = 0; (at = field.find(',', at)) != std::string_view::npos;) {
    const bool follows_digit = at > 0 && absl::ascii_isdigit(field[at - 1]);
    if (++at == field.size() || (field[at] == ' ' && !follows_digit)) continue;
    if (!follows_digit || !absl::ascii_isdigit(field[at])) return false;
  }
  return true;
}

Candidate Try(std::string_view text, CsvLayout layout, bool find_title) {
  // Spaces are skipped at first, so that `1, "a, b"` counts as two fields.
  layout.syntax.skip_spaces = layout.syntax.separator != ' ';
  const std::vector<SampleRow> sample = ReadSample(text, layout);
  layout.syntax.skip_spaces = false;
  if (sample.empty()) return {layout};
  const auto rows = std::span(sample).subspan(find_title ? CountTitleRows(sample) : 0);
  if (find_title) layout.skip_lines = rows[0].record.line() - 1;
  const std::vector<SampleRow> unskipped = ReadSample(text, layout);
  layout.syntax.skip_spaces = !unskipped.empty() && HasSpaceAfterEachSeparator(unskipped[0].record);

  const size_t width = rows[0].record.size();
  // A table under a line that was not taken for a title must not pass as a single column.
  if (width == 1) return {layout, UsualWidth(rows, &CsvRecord::size).rows * 2 > rows.size()};
  size_t score = 0;
  bool explains_commas = layout.syntax.separator != ',';
  for (const SampleRow& row : rows) {
    for (size_t i = 0; i < row.record.size(); ++i)
      explains_commas &= HasOnlyCommasOfText(row.record[i]);
    if (row.record.size() == 1) continue;
    score += row.record.size() == width ? 2 : row.record.FilledWidth() <= width ? 1 : 0;
  }
  // The first row may be of another kind, as where a bank sums up the rows that follow.
  if (const Vote usual = UsualWidth(rows, &CsvRecord::size); usual.width != width)
    score = std::max(score, 2 * usual.rows + (usual.rows > 1));
  return {layout, score, width, explains_commas};
}

}  // namespace

std::optional<DateAboveDates> FindDateAboveDates(const CsvRecord& first, CsvReader& below,
                                                 std::string_view null_text) {
  std::map<size_t, size_t> dates_below;  // By column.
  for (size_t i = 0; i < first.size(); ++i) {
    if (StartsWithDate(ShapeOf(first[i]))) dates_below[i] = 0;
  }
  size_t rows = 0;
  bool names_numbers = false;
  for (CsvRecord row;
       !dates_below.empty() && rows < kSampleRows && below.Next(&row).value_or(false);) {
    if (row.FilledWidth() == 0) continue;
    if (rows++ == 0) names_numbers = NamesNumbers(first, row, null_text);
    for (auto& [column, count] : dates_below) count += StartsWithDate(ShapeOf(row[column]));
  }
  for (const auto [column, count] : dates_below) {
    if (rows == 0 ? column == 0 : 2 * count > rows) return {{column, names_numbers}};
  }
  return std::nullopt;
}

std::string SeparatorName(char separator) {
  switch (separator) {
    case ',':
      return "comma";
    case ';':
      return "semicolon";
    case '\t':
      return "tab";
    default:
      return {'"', separator, '"'};
  }
}

absl::StatusOr<CsvLayout> DetectCsvLayout(std::string_view start, const CsvHints& hints) {
  const std::string text = RepairUtf8(start);
  CsvLayout given{.syntax = {.quotes = hints.quotes}, .skip_lines = hints.skip_lines.value_or(0)};
  std::optional<char> separator = hints.separator;
  if (text.starts_with("sep=") && text.find_first_of("\r\n") == 5) {
    separator = separator.value_or(text[4]);
    given.skip_lines = std::max<size_t>(given.skip_lines, 1);
  }

  std::vector<Candidate> candidates;
  for (const char c : separator ? std::string(1, *separator) : ",\t;|") {
    given.syntax.separator = c;
    candidates.push_back(Try(text, given, /*find_title=*/!hints.skip_lines));
  }
  // A tab is never ordinary text, so it wins a tie. A comma often is, and then loses to a separator
  // that gives more columns. With one column, the comma stays first.
  const auto rank = [&](const Candidate& c) {
    return std::tuple(c.score, c.score > 0 && c.layout.syntax.separator == '\t',
                      c.explains_commas && c.width > candidates[0].width);
  };
  const Candidate* best = candidates.data();
  for (const Candidate& candidate : candidates) {
    if (rank(candidate) > rank(*best)) best = &candidate;
  }
  for (const Candidate& rival : candidates) {
    if (&rival == best || rival.score == 0 || rank(rival) != rank(*best)) continue;
    return Error(ErrorCode::kInvalid,
                 "line {}: both {} and {} could be the separator; choose one with --separator",
                 best->layout.skip_lines + 1, SeparatorName(best->layout.syntax.separator),
                 SeparatorName(rival.layout.syntax.separator));
  }
  return best->layout;
}

}  // namespace minisql
