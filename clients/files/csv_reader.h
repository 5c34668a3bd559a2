// Reads CSV as RFC 4180 has it, with any separator and with LF, CRLF or CR between records.

#ifndef MINISQL_CLIENTS_FILES_CSV_READER_H_
#define MINISQL_CLIENTS_FILES_CSV_READER_H_

#include <cstddef>
#include <cstdint>
#include <string>
#include <string_view>
#include <vector>

#include "base/error.h"
#include "clients/files/text_reader.h"

namespace minisql {

struct CsvSyntax {
  char separator = ',';
  // Without it, a quote is a character like any other.
  bool quotes = true;
  // For files written as `a, b, c`: spaces after a separator are no part of the field.
  bool skip_spaces = false;
};

class CsvRecord {
 public:
  // At least 1: an empty line is one empty field.
  size_t size() const { return fields_.size(); }
  // Valid UTF-8. Empty past the last field.
  std::string_view operator[](size_t i) const {
    if (i >= size()) return {};
    const size_t begin = i == 0 ? 0 : fields_[i - 1].end + 1;
    return std::string_view(text_).substr(begin, fields_[i].end - begin);
  }
  bool quoted(size_t i) const { return i < size() && fields_[i].quoted; }
  // The line that it starts on, from 1.
  size_t line() const { return line_; }

  // How many fields hold more than white space, and how many there are up to the last of those.
  size_t CountFilled() const;
  size_t FilledWidth() const;
  size_t CountQuoted() const;

 private:
  friend class CsvReader;

  struct Field {
    uint32_t end;
    bool quoted;
  };

  std::string text_;  // Each field and then a comma, so that no character spans two.
  std::vector<Field> fields_;
  size_t line_ = 0;
};

// Holds one record at a time, of at most kMaxRowBytes and kMaxColumns. The records do not depend on
// how the source cuts its chunks. A quote inside an unquoted field is kept; a quoted field that
// never ends, or goes on after its closing quote, is an error, since any reading would be a guess.
class CsvReader {
 public:
  CsvReader(TextSource& source, CsvSyntax syntax) : source_(source), syntax_(syntax) {}

  // Passes over whole lines, whatever quotes they hold.
  absl::Status SkipLines(size_t count);
  // False at the end. An error in the text starts with "line N".
  absl::StatusOr<bool> Next(CsvRecord* record);

 private:
  static constexpr int kEnd = -1;

  // The next byte. A source that fails looks as if it ended, and leaves `failure_`.
  int Peek() { return !chunk_.empty() || Refill() ? static_cast<uint8_t>(chunk_[0]) : kEnd; }
  bool Refill();
  bool Take(char c);
  bool EndsField(int c) const {
    return c == syntax_.separator || c == '\n' || c == '\r' || c == kEnd;
  }
  void TakeLineEnd();
  absl::Status ReadFields(CsvRecord* record);
  absl::Status ReadUnquoted(CsvRecord* record);
  absl::Status ReadQuoted(CsvRecord* record);

  TextSource& source_;
  const CsvSyntax syntax_;
  std::string_view chunk_;
  bool at_end_ = false;
  absl::Status failure_;
  size_t line_ = 1;
};

// Without the spaces, tabs, no-break spaces and zero-width marks around it.
std::string_view TrimField(std::string_view field);

// `status` with "line N: " before its message, and without a span.
absl::Status OnLine(size_t line, const absl::Status& status);

}  // namespace minisql

#endif  // MINISQL_CLIENTS_FILES_CSV_READER_H_
