#include "frontend/functions/conversion.h"

#include <cmath>

#include "base/text/number.h"

namespace minisql {
namespace {

// Text becomes an integer if that is what it means, even when written as 1.0 or 1e3.
Value CastToNumeric(std::string_view text) {
  const Value number = ParseNumberPrefix(text);
  // Past 2^51 the text may have had digits that the float has lost.
  if (!number.is_float() || std::abs(number.as_float()) >= 0x1p51) return number;
  const std::optional<int64_t> whole = ExactInt(number.as_float());
  return whole ? Value::Int(*whole) : number;
}

}  // namespace

Value ToNumber(Value value) { return value.has_bytes() ? ParseNumberPrefix(value.bytes()) : value; }

int64_t ToInt(Value value) {
  if (value.is_int()) return value.as_int();
  if (value.has_bytes()) return ParseIntPrefix(value.bytes());
  if (value.is_null()) return 0;
  if (value.as_float() >= 0x1p63) return INT64_MAX;
  return value.as_float() <= -0x1p63 ? INT64_MIN : static_cast<int64_t>(value.as_float());
}

double ToFloat(Value value) {
  const Value number = ToNumber(value);
  if (number.is_float()) return number.as_float();
  return number.is_int() ? static_cast<double>(number.as_int()) : 0;
}

std::string_view ToText(Value value, Arena* arena) {
  if (value.has_bytes()) return value.bytes();
  if (value.is_null()) return "";
  char text[kMaxNumberTextBytes];
  char* end = value.is_int() ? WriteInt(text, value.as_int()) : WriteFloat(text, value.as_float());
  return arena->Copy(std::string_view(text, end));
}

Value Cast(Value value, ast::TypeKind type, Arena* arena) {
  if (value.is_null()) return value;
  switch (type) {
    case ast::TypeKind::kAny:
      return value;
    case ast::TypeKind::kInt:
      return Value::Int(ToInt(value));
    case ast::TypeKind::kFloat:
      return Value::Float(ToFloat(value));
    case ast::TypeKind::kNumeric:
    case ast::TypeKind::kDateTime:
      return value.has_bytes() ? CastToNumeric(value.bytes()) : value;
    case ast::TypeKind::kText:
      return Value::Text(ToText(value, arena));
    case ast::TypeKind::kBlob:
      return Value::Blob(ToText(value, arena));
  }
  return value;
}

Affinity AffinityOf(ast::TypeKind type) {
  if (type == ast::TypeKind::kAny || type == ast::TypeKind::kBlob) return Affinity::kBlob;
  return type == ast::TypeKind::kText ? Affinity::kText : Affinity::kNumeric;
}

Affinity ComparisonAffinity(Affinity left, Affinity right) {
  if (left == Affinity::kNone) return right;
  if (right == Affinity::kNone) return left;
  return left == Affinity::kNumeric || right == Affinity::kNumeric ? Affinity::kNumeric
                                                                   : Affinity::kBlob;
}

Value ApplyAffinity(Value value, Affinity affinity, Arena* arena) {
  if (affinity == Affinity::kText && value.is_number()) return Value::Text(ToText(value, arena));
  if (affinity != Affinity::kNumeric || !value.is_text()) return value;
  const Value number = ParseNumber(value.bytes());
  return number.is_null() ? value : number;
}

}  // namespace minisql
