// How a plan reads one table.

#ifndef MINISQL_FRONTEND_PLAN_SCAN_H_
#define MINISQL_FRONTEND_PLAN_SCAN_H_

#include <cstdint>
#include <span>

#include "base/key.h"
#include "frontend/binder/bound.h"

namespace minisql::plan {

using SlotList = std::span<const Slot>;

// Names a number of rows that only the run knows: what a Limit will take, its offset included. The
// steps below that Limit need give no more.
enum class LimitId : uint32_t { kNone, kOneRow, kFirstOfPlan };

// The values that one column may have.
struct Restriction {
  enum class Kind : uint8_t {
    kCompare,     // column `op` `value`.
    kInList,      // `term` is a kInList, as for the next two a kInSubquery and a kLike or kGlob.
    kInSubquery,  // It gives all values if the subquery has very many.
    kPrefix,      // It gives all that start as the pattern does, and perhaps more.
    kAll,         // Of `parts`.
    kAny,
  };

  Kind kind = Kind::kCompare;
  ast::BinaryOp op = ast::BinaryOp::kEqual;
  const bound::Expr* term = nullptr;  // Null for kAll and kAny.
  const bound::Expr* value = nullptr;
  std::span<const Restriction* const> parts;
};

struct SeekColumn {
  const Restriction* restriction = nullptr;
  KeyOrder order;
};

// The leading columns of an index. All but the last allow only single values.
using Seek = std::span<const SeekColumn>;

// `column op value`, which the catalog tests. The value does not vary.
struct Condition {
  const bound::Expr* term = nullptr;
  uint32_t column = 0;
  ast::BinaryOp op = ast::BinaryOp::kEqual;
  const bound::Expr* value = nullptr;
};

// With only its source set, it reads the whole table in the order of its key.
struct Scan {
  const bound::Source* source = nullptr;
  Seek seek;
  std::span<const Condition> conditions;
  SlotList slots;  // The columns to read.
  uint32_t index = 0;
  LimitId limit = LimitId::kNone;
  bool reverse = false;
  // Its reader will likely stop early, so it starts with small batches.
  bool stops_early = false;
};

// Whether the index has each column for whose slot `is_read` holds, so that the table is not read.
template <typename IsRead>
bool IsCovering(const bound::Source& source, uint32_t index, const IsRead& is_read) {
  for (uint32_t column = 0; index != 0 && column < source.slots.count; ++column) {
    if (is_read(source.slots[column]) && !source.table->IndexCovers(index, column)) return false;
  }
  return true;
}

}  // namespace minisql::plan

#endif  // MINISQL_FRONTEND_PLAN_SCAN_H_
