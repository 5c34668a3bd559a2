#ifndef MINISQL_FRONTEND_PARSER_PLACE_COUNTER_H_
#define MINISQL_FRONTEND_PARSER_PLACE_COUNTER_H_

#include <cstddef>
#include <string_view>

namespace minisql::syntax {

// Follows the line and the column, both from 1, through a text that comes in parts. Columns count
// characters. Lines end with LF, CRLF or CR.
class PlaceCounter {
 public:
  // Moves past `text`, which may be cut anywhere.
  void Pass(std::string_view text);

  size_t line() const { return line_; }
  size_t column() const { return column_; }

 private:
  size_t line_ = 1;
  size_t column_ = 1;
  bool after_carriage_return_ = false;
};

}  // namespace minisql::syntax

#endif  // MINISQL_FRONTEND_PARSER_PLACE_COUNTER_H_
