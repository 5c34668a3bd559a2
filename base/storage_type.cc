#include "base/storage_type.h"

#include <cmath>
#include <optional>

#include "base/text/number.h"
#include "base/text/utf8.h"

namespace minisql {
namespace {

bool ConvertToNumber(StorageType type, Value* value) {
  Value number = *value;
  if (value->is_text()) {
    number = ParseNumber(value->bytes());
    // Parsing has rounded away digits that an integer would have kept, or all of them.
    const double lossy_from = type == StorageType::kInt ? 0x1p53 : HUGE_VAL;
    if (number.is_float() && std::fabs(number.as_float()) >= lossy_from) return false;
  }
  if (!number.is_number()) return false;
  if (type == StorageType::kFloat) {
    const double real = number.is_int() ? static_cast<double>(number.as_int()) : number.as_float();
    if (number.is_int() && ExactInt(real) != number.as_int()) return false;
    // A key cannot tell -0.0 from 0.0, and a value must not depend on where it is read from.
    *value = Value::Float(real == 0 ? 0 : real);
    return true;
  }
  if (number.is_float()) {
    const std::optional<int64_t> whole = ExactInt(number.as_float());
    // -2^63 is what the integers just below the smallest one round to.
    if (type == StorageType::kInt && (!whole || number.as_float() == -0x1p63)) return false;
    if (whole) number = Value::Int(*whole);
  }
  *value = number;
  return true;
}

Value NumberAsText(Value number, Arena& arena) {
  char text[kMaxNumberTextBytes];
  if (number.is_int()) return Value::Text(arena.Copy({text, WriteInt(text, number.as_int())}));
  char* end = WriteFloat(text, number.as_float());
  if (Compare(ParseNumber({text, end}), number) != 0)
    end = WriteExactFloat(text, number.as_float());
  return Value::Text(arena.Copy({text, end}));
}

Value ConvertLaxly(StorageType preferred, Value value, Arena& arena) {
  if (preferred == StorageType::kText && value.is_number()) {
    char text[kMaxNumberTextBytes];
    char* const end =
        value.is_int() ? WriteInt(text, value.as_int()) : WriteFloat(text, value.as_float());
    return Value::Text(arena.Copy({text, end}));
  }
  if (!IsNumeric(preferred)) return value;
  const Value number = value.is_text() ? ParseNumber(value.bytes()) : value;
  if (!number.is_number()) return value;
  if (preferred == StorageType::kFloat) {
    const double real = number.is_int() ? static_cast<double>(number.as_int()) : number.as_float();
    return Value::Float(real == 0 ? 0 : real);
  }
  const std::optional<int64_t> whole = number.is_int() ? std::nullopt : ExactInt(number.as_float());
  return whole ? Value::Int(*whole) : number;
}

}  // namespace

bool ConvertForStorage(StorageType type, Value* value, Arena& arena) {
  if (value->is_null()) return true;
  switch (type) {
    case StorageType::kAny:
      return !value->is_text() || IsUtf8(value->bytes());
    case StorageType::kLaxNumeric:
    case StorageType::kLaxFloat:
    case StorageType::kLaxText:
    case StorageType::kLaxBlob:
      if (value->is_text() && !IsUtf8(value->bytes())) return false;
      *value = ConvertLaxly(Preferred(type), *value, arena);
      return true;
    case StorageType::kInt:
    case StorageType::kNumeric:
      return value->is_int() || ConvertToNumber(type, value);
    case StorageType::kFloat:
      return ConvertToNumber(type, value);
    case StorageType::kText:
      if (value->has_bytes() && !IsUtf8(value->bytes())) return false;
      *value = value->has_bytes() ? Value::Text(value->bytes()) : NumberAsText(*value, arena);
      return true;
    case StorageType::kBlob:
      if (!value->has_bytes()) return false;
      *value = Value::Blob(value->bytes());
      return true;
  }
  return false;
}

}  // namespace minisql
