// What is known of a value before it is computed.

#ifndef MINISQL_BASE_DATA_TYPE_H_
#define MINISQL_BASE_DATA_TYPE_H_

#include <cstddef>
#include <cstdint>
#include <string_view>

#include "base/storage_type.h"
#include "base/value.h"

namespace minisql {

// A set of values, each of which also admits NULL. kNull has nothing else, kNumber has the
// integers and the reals, and kAny has every value. Numbered as sql.Type is.
enum class DataType : uint8_t { kAny, kNull, kInteger, kReal, kNumber, kText, kBlob };

constexpr bool IsNumeric(DataType type) {
  return type == DataType::kInteger || type == DataType::kReal || type == DataType::kNumber;
}

// The narrowest type that has `value`.
inline DataType TypeOf(Value value) {
  constexpr DataType kTypes[] = {DataType::kNull, DataType::kInteger, DataType::kReal,
                                 DataType::kText, DataType::kBlob};
  return kTypes[static_cast<size_t>(value.type())];
}

// The type of what a column stores.
constexpr DataType TypeOf(StorageType type) {
  constexpr DataType kTypes[] = {DataType::kAny,    DataType::kInteger, DataType::kReal,
                                 DataType::kNumber, DataType::kText,    DataType::kBlob};
  return IsLax(type) ? DataType::kAny : kTypes[static_cast<size_t>(type)];
}

// The narrowest type that has the values of both.
constexpr DataType CommonType(DataType a, DataType b) {
  if (a == b || b == DataType::kNull) return a;
  if (a == DataType::kNull) return b;
  return IsNumeric(a) && IsNumeric(b) ? DataType::kNumber : DataType::kAny;
}

inline bool HasType(Value value, DataType type) { return CommonType(type, TypeOf(value)) == type; }

// In lower case, and as typeof() has it where it can give that type.
constexpr std::string_view NameOf(DataType type) {
  constexpr std::string_view kNames[] = {"any",    "null", "integer", "real",
                                         "number", "text", "blob"};
  return kNames[static_cast<size_t>(type)];
}

}  // namespace minisql

#endif  // MINISQL_BASE_DATA_TYPE_H_
