// SQL's fixed vocabulary: punctuation and keywords.

#ifndef MINISQL_FRONTEND_PARSER_SYMBOL_H_
#define MINISQL_FRONTEND_PARSER_SYMBOL_H_

#include <cstddef>
#include <cstdint>
#include <iterator>
#include <string_view>

namespace minisql::syntax {

// clang-format off
inline constexpr std::string_view kSpellings[] = {
    "",
    "(", ")", ",", ";", ".", "+", "-", "*", "/", "%", "=", "<>", "<", "<=", ">", ">=", "&", "|",
    "~", "<<", ">>", "||", "->", "->>", "::", "@", "@@",

    // Never a name, unless quoted. These are SQLite's.
    "ADD", "ALL", "ALTER", "AND", "AS", "AUTOINCREMENT", "BETWEEN", "CASE", "CHECK", "COLLATE",
    "COMMIT", "CONSTRAINT", "CREATE", "DEFAULT", "DEFERRABLE", "DELETE", "DISTINCT", "DROP", "ELSE",
    "ESCAPE", "EXCEPT", "EXISTS", "FOREIGN", "FROM", "GROUP", "HAVING", "IN", "INDEX", "INSERT",
    "INTERSECT", "INTO", "IS", "ISNULL", "JOIN", "LIMIT", "NOT", "NOTHING", "NOTNULL", "NULL", "ON",
    "OR", "ORDER", "PRIMARY", "REFERENCES", "RETURNING", "SELECT", "SET", "TABLE", "THEN", "TO",
    "TRANSACTION", "UNION", "UNIQUE", "UPDATE", "USING", "VALUES", "WHEN", "WHERE",

    // A name, but an alias only after AS.
    "CROSS", "FULL", "INDEXED", "INNER", "LEFT", "NATURAL", "OUTER", "RIGHT",

    // A name wherever it can mean nothing else.
    "ABORT", "ACTION", "ANALYZE", "ASC", "AUTO_INCREMENT", "BEGIN", "BY", "CASCADE", "CAST",
    "COLUMN", "CONFLICT", "CURRENT_DATE", "CURRENT_TIME", "CURRENT_TIMESTAMP", "DATABASE",
    "DATABASES", "DEFERRED", "DESC", "DESCRIBE", "DO", "END", "EXCLUSIVE", "EXPLAIN", "FAIL",
    "FALSE", "FILTER", "FIRST", "GLOB", "IF", "IGNORE", "IMMEDIATE", "INDEXES", "INITIALLY", "KEY",
    "LAST", "LIKE", "MATCH", "MATERIALIZED", "NO", "NULLS", "OFFSET", "OVER", "PLAN", "PRAGMA",
    "QUERY", "RECURSIVE", "REGEXP", "REINDEX", "RELEASE", "RENAME", "REPLACE", "RESTRICT",
    "ROLLBACK", "SAVEPOINT", "SCHEMA", "SHOW", "TABLES", "TEMP", "TEMPORARY", "TRIGGER", "TRUE",
    "TRUNCATE", "USE", "VACUUM", "VIEW", "WINDOW", "WITH", "WITHOUT",
};
// clang-format on
static_assert(std::size(kSpellings) <= 256);

// One entry of kSpellings. The grammar spells symbols out, as in Accept("FROM"), and the compiler
// looks them up: a test costs one comparison of bytes, and a misspelling does not compile.
class Symbol {
 public:
  // No symbol.
  constexpr Symbol() = default;
  // NOLINTNEXTLINE(google-explicit-constructor): so that the grammar can spell symbols out.
  consteval Symbol(const char* spelling) {
    while (kSpellings[index_] != spelling) ++index_;
  }

  // The keyword that `word` is, in any case, or no symbol.
  static Symbol OfWord(std::string_view word);

  constexpr uint8_t index() const { return index_; }
  constexpr std::string_view spelling() const { return kSpellings[index_]; }
  constexpr bool is_keyword() const;
  constexpr bool is_reserved() const;
  constexpr bool belongs_to_join() const;

  constexpr bool operator==(const Symbol&) const = default;

 private:
  uint8_t index_ = 0;
};

inline constexpr Symbol kFirstKeyword = "ADD";
inline constexpr Symbol kFirstJoinKeyword = "CROSS";
inline constexpr Symbol kFirstFreeKeyword = "ABORT";

constexpr bool Symbol::is_keyword() const { return index_ >= kFirstKeyword.index_; }
constexpr bool Symbol::is_reserved() const {
  return is_keyword() && index_ < kFirstJoinKeyword.index_;
}
constexpr bool Symbol::belongs_to_join() const {
  return index_ >= kFirstJoinKeyword.index_ && index_ < kFirstFreeKeyword.index_;
}

// For `case` labels.
consteval uint8_t Case(Symbol symbol) { return symbol.index(); }

}  // namespace minisql::syntax

#endif  // MINISQL_FRONTEND_PARSER_SYMBOL_H_
