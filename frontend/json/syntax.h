// The grammar of JSON.

#ifndef MINISQL_FRONTEND_JSON_SYNTAX_H_
#define MINISQL_FRONTEND_JSON_SYNTAX_H_

#include <cstddef>
#include <string_view>

namespace minisql::json {

constexpr bool IsSpace(char c) { return c == ' ' || c == '\n' || c == '\r' || c == '\t'; }
constexpr bool NeedsEscape(char c) {
  return static_cast<unsigned char>(c) < ' ' || c == '"' || c == '\\';
}

struct Verdict {
  bool is_valid = false;
  bool is_too_deep = false;
  size_t offset = 0;  // Of the fault.
};

// It does not recurse, and takes any bytes from 0x80 on as they are.
Verdict CheckSyntax(std::string_view text);

}  // namespace minisql::json

#endif  // MINISQL_FRONTEND_JSON_SYNTAX_H_
