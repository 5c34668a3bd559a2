// Turns any bytes into a script whose results SQL fixes, so that two engines must agree on them.
//
// 1. Every expression has one type, so no result depends on which of 1 and 1.0 a group keeps.
// 2. Floats that are added are small multiples of a power of two, so sums are exact in any order.
// 3. A query with LIMIT is sorted by all of its columns, or its rows are only counted.
// 4. No change depends on the order in which it meets rows.
// 5. It keeps clear of the differences that docs/sql.md lists.
// 6. What SQLite lacks is written twice, by Either(). Each engine gets its own form.

#ifndef MINISQL_FUZZ_QUERY_SCRIPT_H_
#define MINISQL_FUZZ_QUERY_SCRIPT_H_

#include <cstdint>
#include <string>
#include <string_view>
#include <vector>

#include "fuzz/query/terms.h"

namespace minisql::fuzz {

struct GeneratedStatement {
  // A generator cannot know which statements will fail, and so whether a transaction is open.
  enum class When : uint8_t { kAlways, kInTransaction, kOutsideTransaction };

  std::string sql;
  bool is_query = false;
  bool is_sorted = false;
  When when = When::kAlways;
  // Whether SQL fixes what it does to changes(), total_changes() and last_insert_rowid().
  bool is_counted = false;
};
using Script = std::vector<GeneratedStatement>;

// SQL that is `ours` for MiniSQL and `theirs` for SQLite. Both may hold more such pairs.
inline std::string Either(const std::string& ours, const std::string& theirs) {
  return '\1' + ours + '\2' + theirs + '\3';
}

// `sql` with one side of each Either().
inline std::string FormOf(std::string_view sql, bool for_sqlite) {
  std::string form;
  std::vector<bool> is_shown = {true};
  for (const char c : sql) {
    if (c == '\1') {
      is_shown.push_back(is_shown.back() && !for_sqlite);
    } else if (c == '\2') {
      is_shown.back() = is_shown[is_shown.size() - 2] && for_sqlite;
    } else if (c == '\3') {
      is_shown.pop_back();
    } else if (is_shown.back()) {
      form += c;
    }
  }
  return form;
}

// Tables, rows and indexes, then many queries and some changes, and last a query for each table.
Script GenerateQueryScript(Choices& choices);

// Tables with keys, CHECKs and foreign keys, then changes that run into them.
Script GenerateChangeScript(Choices& choices);

// Tables with triggers, generated columns, conflict clauses and special indexes, in the standard
// dialect or SQLite's, and then changes to their rows and definitions.
Script GenerateTriggerScript(Choices& choices);

// Begins or ends a transaction, or returns to a savepoint.
inline void AddTransactionControl(Choices& choices, Script* script) {
  using enum GeneratedStatement::When;
  if (choices.OneIn(2)) {
    script->push_back(
        {.sql = choices.Of({"COMMIT", "ROLLBACK", "ROLLBACK TO s"}), .when = kInTransaction});
  } else {
    script->push_back({.sql = "BEGIN", .when = kOutsideTransaction});
    script->push_back({.sql = "SAVEPOINT s"});
  }
}

}  // namespace minisql::fuzz

#endif  // MINISQL_FUZZ_QUERY_SCRIPT_H_
