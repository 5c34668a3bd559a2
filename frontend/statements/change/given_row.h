// An UPDATE or DELETE that spells out its key and its new values needs no query:
//
//   UPDATE account SET balance = balance - ?, note = 'paid' WHERE id = ?
//
// The catalog finds the row within the write, and does the addition itself.

#ifndef MINISQL_FRONTEND_STATEMENTS_CHANGE_GIVEN_ROW_H_
#define MINISQL_FRONTEND_STATEMENTS_CHANGE_GIVEN_ROW_H_

#include <cstdint>
#include <optional>
#include <span>
#include <vector>

#include "frontend/statements/change/change.h"

namespace minisql {

class GivenRow {
 public:
  // Gives nothing if the statement is not of that form. The arguments must outlive it.
  static std::optional<GivenRow> Find(const NamedTable& target, const ast::Expr& where,
                                      const Assignments& set);

  // Fills `row` with the key and then the values. Returns false if one of them is such that the
  // catalog would not treat it as SQL does, for example a key that has to be converted.
  bool Take(const Context& context, std::span<Value> row) const;
  // As in catalog.WriteRequest.
  std::span<const uint32_t> added_columns() const { return added_columns_; }

 private:
  enum class Use : uint8_t { kIntegerKey, kTextKey, kValue, kPlus, kMinus };
  struct Part {
    const ast::Expr* value;
    Use use;
  };

  std::vector<Part> parts_;
  std::vector<uint32_t> added_columns_;
};

}  // namespace minisql

#endif  // MINISQL_FRONTEND_STATEMENTS_CHANGE_GIVEN_ROW_H_
