// Tells from a script's statements which dialect it is in, when nobody has said.
//
// A wrong guess stores wrong values in silence, so there are three answers: a dialect, no reason to
// leave the standard one, and doubt. docs/files.md lists the clues.

#ifndef MINISQL_FRONTEND_PARSER_DIALECT_CLUES_H_
#define MINISQL_FRONTEND_PARSER_DIALECT_CLUES_H_

#include <cstddef>
#include <optional>
#include <string_view>

#include "base/error.h"
#include "frontend/parser/dialect.h"

namespace minisql::syntax {

class DialectClues {
 public:
  // Takes the script's next statement, cut by the standard rules, and the line where it starts.
  // Gives the dialect that holds from this statement on, once that is certain. Fails with kInvalid
  // if a backslash in a string may have been meant as an escape.
  absl::StatusOr<std::optional<Dialect>> Weigh(std::string_view statement, size_t line);

 private:
  size_t statements_ = 0;
  bool starts_as_dump_ = false;
  bool has_backticks_ = false;
  // Something of MySQL's that a script written for MiniSQL may have too.
  bool has_habit_ = false;
  // Something that MySQL would refuse.
  bool has_foreign_word_ = false;
  // Of the first statement that ran with what may have been escapes, or zero.
  size_t line_with_escapes_ = 0;
};

}  // namespace minisql::syntax

#endif  // MINISQL_FRONTEND_PARSER_DIALECT_CLUES_H_
