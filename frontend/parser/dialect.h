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
#include <utility>

#include "base/error.h"

namespace minisql {

// Numbered as sql.Dialect is. Stores hold these numbers, so they never change.
enum class Dialect : uint8_t { kStandard, kMySql, kSqlite };

// How the `.dump` of MiniSQL and that of sqlite3 start.
inline constexpr std::string_view kFirstStatementOfDumps = "PRAGMA foreign_keys=OFF";

// The release that the sqlite dialect follows, and what MiniSQL gives as its source.
inline constexpr char kSqliteVersion[] = "3.40.1";
inline constexpr char kSqliteSourceId[] = "2022-12-28 14:03:47 MiniSQL";

// The defaults are the rules of the standard dialect.
struct DialectRules {
  // The name under which every dialect knows the function that this one calls `written`.
  std::string_view FunctionNamed(std::string_view written) const;

  Dialect dialect = Dialect::kStandard;
  // As --dialect takes it.
  std::string_view name;
  // A script is in this dialect from a comment on that starts with one of these, and that stands
  // between statements. Of a /* comment, only the first nine bytes count.
  std::span<const std::string_view> dump_headers;
  // A script is in this dialect if it starts with kFirstStatementOfDumps and then this.
  std::string_view second_statement_of_dumps;
  // The header of another dialect's dump counts even if the user has named this one.
  bool yields_to_dump_headers = false;

  // # and // start comments, /*!40101 ... */ holds SQL, and a string may have a prefix such as N.
  bool has_mysql_tokens = true;
  // All that is not ASCII may be part of a bare name, even a space or a full-width comma.
  bool names_take_any_character = false;
  // A /* that is never closed hides the rest, and is no error.
  bool comments_may_stay_open = false;
  // || is OR.
  bool pipes_mean_or = false;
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
  // 7 / 2 is 3.5.
  bool divides_exactly = false;
  // Its functions that differ from the standard ones of their names, and their names elsewhere.
  std::span<const std::pair<std::string_view, std::string_view>> own_functions;
  // Two tables may each have an index of the same name.
  bool tables_own_index_names = false;
  // A text column has the collation that it or its table names, such as utf8mb4_general_ci.
  bool heeds_named_collations = false;

  // Unless a table is STRICT, a column keeps a value that does not fit it, and any words name a
  // type.
  bool stores_any_value = false;
  // Unless it is WITHOUT ROWID, a table has a row number beside its primary key.
  bool keeps_row_numbers = false;
  // `id = 'abc'` on a numeric column is false, not an error.
  bool compares_any_types = false;
  // Where a connection takes up the dialect, its foreign keys are off, and a transaction cannot
  // switch them.
  bool foreign_keys_start_off = false;
  bool ignores_unknown_pragmas = false;
  // COMMIT outside a transaction is an error.
  bool commit_needs_transaction = false;
  // SAVEPOINT leaves the write lock to the first change.
  bool savepoints_take_no_lock = false;
  // EXPLAIN gives id, parent, notused and detail.
  bool explains_in_four_columns = false;
  // sqlite_schema gives a definition as it was typed.
  bool keeps_typed_sql = false;
};

const DialectRules& RulesOf(Dialect dialect);
// In the order of their numbers.
std::span<const DialectRules> Dialects();

constexpr uint32_t NumberOf(Dialect dialect) { return static_cast<uint32_t>(dialect); }
// Both fail with kUnsupported if there is no such dialect.
absl::StatusOr<Dialect> DialectNumbered(uint32_t number);
absl::StatusOr<Dialect> DialectNamed(std::string_view name);

// The same for sql.Dialect, where 0 names no dialect and the standard one has another number.
inline constexpr uint32_t kStandardInMessages = 100;
constexpr uint32_t MessageNumberOf(Dialect dialect) {
  return NumberOf(dialect) == 0 ? kStandardInMessages : NumberOf(dialect);
}
inline absl::StatusOr<Dialect> DialectInMessage(uint32_t number, Dialect unless_named) {
  if (number == 0) return unless_named;
  return DialectNumbered(number == kStandardInMessages ? 0 : number);
}

// The dialect that has the start of `comment` among its dump_headers.
std::optional<Dialect> DialectAnnouncedBy(std::string_view comment);

}  // namespace minisql

#endif  // MINISQL_FRONTEND_PARSER_DIALECT_H_
