// Which columns an index can give without its table. The catalog reads by this rule, and the
// planner counts on it.

#ifndef MINISQL_BASE_KEY_COVERAGE_H_
#define MINISQL_BASE_KEY_COVERAGE_H_

#include "base/key.h"
#include "base/storage_type.h"

namespace minisql {

// Whether the key of a column's value gives that value back exactly. A key does not tell 1 from
// 1.0, so the column needs a type; nor does it tell 'a' from 'A' under NOCASE, or from 'a ' under
// RTRIM.
constexpr bool KeyCovers(StorageType type, KeyOrder order) {
  const bool holds_text = type == StorageType::kText || IsLax(type);
  return Preferred(type) != StorageType::kAny && !(holds_text && (order.nocase || order.trims));
}

}  // namespace minisql

#endif  // MINISQL_BASE_KEY_COVERAGE_H_
