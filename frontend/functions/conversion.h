// How a value of one type is read as another. All of it follows SQLite.

#ifndef MINISQL_FRONTEND_FUNCTIONS_CONVERSION_H_
#define MINISQL_FRONTEND_FUNCTIONS_CONVERSION_H_

#include <cstdint>
#include <string_view>

#include "base/arena.h"
#include "base/value.h"
#include "frontend/parser/ast.h"

namespace minisql {

// Text and blobs count as the number they start with. NULL gives 0, and ToNumber() keeps it.
Value ToNumber(Value value);
int64_t ToInt(Value value);  // Drops the fraction, and clamps.
double ToFloat(Value value);

// Uses `arena` only for a number. NULL gives "".
std::string_view ToText(Value value, Arena* arena);

// NULL is neither true nor false.
inline bool IsTrue(Value value) {
  return value.is_int() ? value.as_int() != 0 : !value.is_null() && ToFloat(value) != 0;
}
inline bool IsFalse(Value value) { return !value.is_null() && !IsTrue(value); }

// CAST(value AS type).
Value Cast(Value value, ast::TypeKind type, Arena* arena);

// What a comparison prefers an operand to be. A column and a CAST have the affinity of their type,
// a subquery has that of its column, and every other expression has kNone.
enum class Affinity : uint8_t { kNone, kBlob, kText, kNumeric };

// kAny gives kBlob: such a column converts nothing, and keeps a text column from converting it.
Affinity AffinityOf(ast::TypeKind type);

// The affinity to apply to both operands before they are compared. For `x IN (list)` it is that of
// x alone.
Affinity ComparisonAffinity(Affinity left, Affinity right);

// kNumeric turns text that is a number into that number, and kText turns a number into text. All
// else stays as it is.
Value ApplyAffinity(Value value, Affinity affinity, Arena* arena);

}  // namespace minisql

#endif  // MINISQL_FRONTEND_FUNCTIONS_CONVERSION_H_
