// The dialects of SQL, and all that differs between them.
//
// MySQL's syntax is accepted in every dialect wherever it can mean nothing else. A dialect's rules
// settle the rest. Code reads the rule that it needs, and never asks which dialect it has.

#ifndef MINISQL_FRONTEND_PARSER_DIALECT_H_
#define MINISQL_FRONTEND_PARSER_DIALECT_H_

#include <cstdint>
#include <optional>
#include <span>
#include <string_view>

#include "base/error.h"

namespace minisql {

// Numbered as sql.Dialect is. Stores hold these numbers, so they never change.
enum class Dialect : uint8_t { kStandard, kMySql };

// The defaults are the rules of the standard dialect.
struct DialectRules {
  Dialect dialect = Dialect::kStandard;
  // As --dialect takes it.
  std::string_view name;
  // A script is in this dialect from a comment on that starts with one of these, and that stands
  // between statements. Of a /* comment, only the first nine bytes count.
  std::span<const std::string_view> dump_headers;

  // In '...' and "...", a backslash starts an escape such as \n or \'.
  bool backslash_escapes = false;
  // "..." in an expression is a string. Otherwise it is one only if no column has that name.
  bool double_quotes_make_strings = false;
  // 0xFF is a blob, not an integer.
  bool hex_makes_blobs = false;
  // A string that is not UTF-8 is a blob, not an error.
  bool strings_hold_bytes = false;
  // /*! ... */ holds SQL even without a version number.
  bool runs_unversioned_comments = false;
  // A table's FULLTEXT and SPATIAL keys and its ON UPDATE CURRENT_TIMESTAMP are left out with a
  // warning, not refused.
  bool leaves_out_table_features = false;
  // A date column stores '1962/2/18' as '1962-02-18'.
  bool normalizes_dates = false;
};

const DialectRules& RulesOf(Dialect dialect);
// In the order of their numbers.
std::span<const DialectRules> Dialects();

constexpr uint32_t NumberOf(Dialect dialect) { return static_cast<uint32_t>(dialect); }
// Both fail with kUnsupported if there is no such dialect.
absl::StatusOr<Dialect> DialectNumbered(uint32_t number);
absl::StatusOr<Dialect> DialectNamed(std::string_view name);

// The dialect that has the start of `comment` among its dump_headers.
std::optional<Dialect> DialectAnnouncedBy(std::string_view comment);

}  // namespace minisql

#endif  // MINISQL_FRONTEND_PARSER_DIALECT_H_
