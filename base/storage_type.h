// Strict storage: a value is converted to its column's type when nothing is lost, and is otherwise
// refused. Lax storage is SQLite's: it converts what it can, and keeps the rest as it is.

#ifndef MINISQL_BASE_STORAGE_TYPE_H_
#define MINISQL_BASE_STORAGE_TYPE_H_

#include <cstdint>

#include "base/arena.h"
#include "base/value.h"

namespace minisql {

// Numbered as catalog.ColumnType is.
enum class StorageType : uint8_t {
  kAny,
  kInt,
  kFloat,
  kNumeric,
  kText,
  kBlob,
  kLaxNumeric,
  kLaxFloat,
  kLaxText,
  kLaxBlob,
};

constexpr bool IsLax(StorageType type) { return type >= StorageType::kLaxNumeric; }

// The strict type whose values a lax one makes where it can. Any other gives itself.
constexpr StorageType Preferred(StorageType type) {
  constexpr StorageType kTypes[] = {StorageType::kNumeric, StorageType::kFloat, StorageType::kText,
                                    StorageType::kAny};
  return IsLax(type) ? kTypes[static_cast<int>(type) - static_cast<int>(StorageType::kLaxNumeric)]
                     : type;
}

constexpr bool IsNumeric(StorageType type) {
  return type == StorageType::kInt || type == StorageType::kFloat || type == StorageType::kNumeric;
}

// Makes `*value` what a column of `type` stores. Returns false, and leaves it alone, if something
// would be lost or text is not UTF-8. NULL stays NULL. New bytes go into `arena`.
//
//   kInt      5.0 and '5' become 5; 5.5 and 'five' are refused.
//   kFloat    5 and '5' become 5.0; an integer that no float equals is refused.
//   kNumeric  5.0 and '5' become 5, and '5.5' becomes 5.5.
//   kText     A number becomes text that reads back as it, and a blob the text of its bytes.
//   kBlob     Text becomes the blob of its bytes; numbers are refused.
//
// The lax types convert numbers and text as SQLite's affinities do, which may round.
[[nodiscard]] bool ConvertForStorage(StorageType type, Value* value, Arena& arena);

}  // namespace minisql

#endif  // MINISQL_BASE_STORAGE_TYPE_H_
