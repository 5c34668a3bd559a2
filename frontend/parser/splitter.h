// Cuts a script into statements as its bytes arrive.

#ifndef MINISQL_FRONTEND_PARSER_SPLITTER_H_
#define MINISQL_FRONTEND_PARSER_SPLITTER_H_

#include <cstddef>
#include <cstdint>
#include <memory>
#include <optional>
#include <string_view>

#include "base/error.h"
#include "frontend/parser/dialect.h"

namespace minisql {

struct ScriptPiece {
  enum class Kind : uint8_t {
    kStatement,
    // For the shell: `.word ...` up to the end of its line, or `?`, `help`, `quit`, `exit`,
    // `execfile` or `source` up to a semicolon or the end of its line. It holds no comments, so
    // that a bare path may have // or # in it.
    kCommand,
    // A statement that is too long, or a trigger that is never closed. `text` may be only its
    // start.
    kRefused,
    // A statement that may mean something else than it would here. Nothing after it may be run.
    kInDoubt,
  };

  Kind kind = Kind::kStatement;
  // From the first token up to the terminator, which is left out. Never empty.
  std::string_view text;
  // Where `text` starts, both from 1. Columns count characters. Lines end with LF, CRLF or CR.
  size_t line = 1;
  size_t column = 1;
  Dialect dialect = Dialect::kStandard;
  bool vertical = false;  // It ended with \G.
  absl::Status error;     // Of the last two kinds. Its span is one of `text`.
};

// A semicolon ends a statement unless it is in quotes, in a comment or in a trigger's body. Empty
// statements and the comments between statements give no piece. DELIMITER lines are obeyed. A
// full-width semicolon ends a statement too and stays in its text, for the parser to name.
//
// The pieces do not depend on how the script is cut into chunks.
//
//   while (Read(&chunk)) {
//     splitter.Feed(chunk);
//     while (const std::optional<ScriptPiece> piece = splitter.Next()) Run(*piece);
//   }
//   splitter.Finish();
//   while (const std::optional<ScriptPiece> piece = splitter.Next()) Run(*piece);
class Splitter {
 public:
  // Without a dialect, the script is standard until it shows itself to be in another.
  explicit Splitter(std::optional<Dialect> dialect = std::nullopt);
  Splitter(Splitter&&) noexcept;
  Splitter& operator=(Splitter&&) noexcept;
  ~Splitter();

  // Adds UTF-8, cut anywhere. Invalid bytes pass through, for the parser to refuse.
  void Feed(std::string_view chunk);
  // No more will come: what is left is the last statement.
  void Finish();

  // The next whole piece, or nothing until more is fed. Its text is valid until the next Feed().
  std::optional<ScriptPiece> Next();

  // Whether a statement or a block comment is open, once Next() has given nothing.
  bool in_statement() const;
  // Forgets all that was fed and not yet returned.
  void Discard();
  // Starts another script, in which the delimiter of this one still holds.
  void Restart(std::optional<Dialect> dialect);
  // Holds from the next piece on, as if the constructor had been given it.
  void set_dialect(Dialect dialect);

 private:
  class Scanner;
  std::unique_ptr<Scanner> scanner_;
};

}  // namespace minisql

#endif  // MINISQL_FRONTEND_PARSER_SPLITTER_H_
