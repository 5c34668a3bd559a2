// An UPDATE or DELETE whose WHERE is the whole key, and whose new values are given, needs no query:
//
//   UPDATE account SET balance = balance - ?, note = 'paid' WHERE id = ?
//
// The catalog finds the row within the write, and does the addition itself.

#ifndef MINISQL_FRONTEND_STATEMENTS_CHANGE_KEYED_ROW_H_
#define MINISQL_FRONTEND_STATEMENTS_CHANGE_KEYED_ROW_H_

#include <cstdint>
#include <optional>
#include <span>

#include "base/arena.h"
#include "frontend/binder/change.h"

namespace minisql {

class KeyedRow {
 public:
  // Gives nothing if the change is not of that form.
  static std::optional<KeyedRow> Find(const bound::Change& change, NodeArena& arena);

  // Fills `row` with the key and then the values, whose bytes may go to `bytes`. Returns false if
  // one that is to be added is such that the catalog would not treat it as SQL does.
  bool Fill(std::span<const Value> parameters, Arena& bytes, std::span<Value> row) const;
  // As in catalog.WriteRequest.
  std::span<const uint32_t> added_columns() const { return added_columns_.span(); }

 private:
  enum class Use : uint8_t { kAsItIs, kPlus, kMinus };
  struct Part {
    const bound::Expr* value = nullptr;  // A constant or a parameter.
    Affinity affinity = Affinity::kNone;
    Use use = Use::kAsItIs;
  };

  // Returns false if the term is not `key column = given value`, for one that has none yet.
  bool TakeTerm(const bound::Expr& term, const bound::Source& source);

  std::span<Part> parts_;
  NodeList<uint32_t> added_columns_;
};

}  // namespace minisql

#endif  // MINISQL_FRONTEND_STATEMENTS_CHANGE_KEYED_ROW_H_
