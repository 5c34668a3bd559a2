// Which columns an index can give without its table. The catalog reads by this rule, and the
// planner counts on it.

#ifndef MINISQL_BASE_KEY_COVERAGE_H_
#define MINISQL_BASE_KEY_COVERAGE_H_

#include "base/key.h"
#include "base/storage_type.h"

namespace minisql {

// Whether the key of a column's value gives that value back exactly. A key does not tell 1 from
// 1.0, so the column needs a type; nor does it tell 'a' from 'A' under NOCASE.
constexpr bool KeyCovers(StorageType type, KeyOrder order) {
  return type != StorageType::kAny && !(type == StorageType::kText && order.nocase);
}

}  // namespace minisql

#endif  // MINISQL_BASE_KEY_COVERAGE_H_
