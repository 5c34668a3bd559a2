#ifndef MINISQL_FRONTEND_STATEMENTS_CHANGE_TRIGGERS_H_
#define MINISQL_FRONTEND_STATEMENTS_CHANGE_TRIGGERS_H_

#include <cstdint>
#include <span>
#include <vector>

#include "base/error.h"
#include "frontend/parser/statement.h"
#include "frontend/schema/schema.h"

namespace minisql {

// The triggers that one kind of change to a row fires, each list in its order.
struct Triggers {
  bool empty() const { return before.empty() && after.empty(); }

  // For a view, those that fire INSTEAD OF the change.
  std::vector<HeldTrigger> before;
  std::vector<HeldTrigger> after;
};

// `columns` are those that an UPDATE sets.
absl::StatusOr<Triggers> FindTriggers(const Schema& schema, const Database& database,
                                      const Table& table, ast::CreateTrigger::Event event,
                                      std::span<const uint32_t> columns = {});

}  // namespace minisql

#endif  // MINISQL_FRONTEND_STATEMENTS_CHANGE_TRIGGERS_H_
