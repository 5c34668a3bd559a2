// The little that the shell needs to know about a statement's text. The service parses it.

#ifndef MINISQL_CLIENTS_SHELL_STATEMENT_TEXT_H_
#define MINISQL_CLIENTS_SHELL_STATEMENT_TEXT_H_

#include <optional>
#include <string>
#include <string_view>

#include "base/error.h"
#include "clients/shell/printer.h"
#include "frontend/parser/splitter.h"

namespace minisql {

// Letters, digits, the underscore, and all that is not ASCII.
bool IsWordByte(char c);
std::string_view FirstWord(std::string_view text);
// Without regard to case, and also in strings and comments.
bool HasWord(std::string_view text, std::string_view word);

// Whether it changes data or schema and gives no rows, so that its reply can wait for a commit.
bool IsPlainChange(std::string_view sql);

// Errs on the safe side. Such text is never shown again or kept.
bool MayHoldPassword(std::string_view sql);

// Makes a line break inside a string the same LF however the script was saved. The script's first
// line shows how that was, so a CR in a script with LF line ends is data, and stays.
class LineEnds {
 public:
  void Observe(std::string_view chunk);
  // The result may point into `buffer`.
  std::string_view Normalize(std::string_view sql, std::string* buffer) const;

 private:
  enum class Style : uint8_t { kUnknown, kAfterFirstCr, kLf, kCrLf, kCr };

  Style style_ = Style::kUnknown;
};

// Some text in a code page is valid UTF-8 by chance: 谢 in GBK reads as л. Only the rest of the
// script gives that away.
class CodePageWatch {
 public:
  void Observe(std::string_view chunk);
  // Whether `sql`, though valid, is probably such text.
  bool Taints(std::string_view sql) const;

 private:
  size_t invalid_bytes_ = 0;
  size_t valid_characters_ = 0;  // Apart from ASCII.
};

// mysqldump writes a blob as a string of raw bytes. This turns each string that is not UTF-8 into
// X'..', and gives nothing if such bytes are elsewhere too.
std::optional<std::string> HexBinaryStrings(std::string_view mysql);

// The place of `span` in the script. Without a span, it is the start of the piece.
Place Locate(std::string_view file, const ScriptPiece& piece, std::optional<Span> span);

}  // namespace minisql

#endif  // MINISQL_CLIENTS_SHELL_STATEMENT_TEXT_H_
