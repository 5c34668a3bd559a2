// SQL values and their order.

#ifndef MINISQL_BASE_VALUE_H_
#define MINISQL_BASE_VALUE_H_

#include <cstddef>
#include <cstdint>
#include <string>
#include <string_view>

namespace minisql {

enum class Type : uint8_t { kNull, kInt, kFloat, kText, kBlob };

// One value, cheap to copy. Like a string_view, it does not own the bytes of text or a blob.
class Value {
 public:
  // NULL.
  constexpr Value() = default;

  static Value Int(int64_t number) {
    Value value(Type::kInt);
    value.int_ = number;
    return value;
  }
  static Value Bool(bool truth) { return Int(truth ? 1 : 0); }
  // SQL has no NaN: it becomes NULL.
  static Value Float(double number) {
    if (number != number) return {};
    Value value(Type::kFloat);
    value.float_ = number;
    return value;
  }
  static Value Text(std::string_view text) { return Bytes(Type::kText, text); }
  static Value Blob(std::string_view bytes) { return Bytes(Type::kBlob, bytes); }
  // Requires: `type` is kText or kBlob.
  static Value Bytes(Type type, std::string_view bytes) {
    Value value(type);
    value.size_ = static_cast<uint32_t>(bytes.size());
    value.data_ = bytes.data();
    return value;
  }

  Type type() const { return type_; }
  bool is_null() const { return type_ == Type::kNull; }
  bool is_int() const { return type_ == Type::kInt; }
  bool is_float() const { return type_ == Type::kFloat; }
  bool is_number() const { return is_int() || is_float(); }
  bool is_text() const { return type_ == Type::kText; }
  bool is_blob() const { return type_ == Type::kBlob; }
  bool has_bytes() const { return type_ >= Type::kText; }

  // None of these converts: each requires a value of its type.
  int64_t as_int() const { return int_; }
  double as_float() const { return float_; }
  std::string_view bytes() const { return {data_, size_}; }

 private:
  explicit Value(Type type) : type_(type) {}

  Type type_ = Type::kNull;
  uint32_t size_ = 0;
  union {
    int64_t int_ = 0;
    double float_;
    const char* data_;
  };
};
static_assert(sizeof(Value) == 16);

namespace internal {
int CompareAnyTypes(Value a, Value b);
}

// The one order of values, for sorting, for indexes and for comparisons: NULL, then numbers by
// their exact value (1 equals 1.0), then text, then blobs, both by their bytes. Returns a negative
// number, zero or a positive number.
inline int Compare(Value a, Value b) {
  if (a.is_int() && b.is_int()) return a.as_int() < b.as_int() ? -1 : a.as_int() > b.as_int();
  return internal::CompareAnyTypes(a, b);
}

// A value that owns its bytes.
class OwnedValue {
 public:
  OwnedValue() = default;
  explicit OwnedValue(Value value) { Set(value); }

  void Set(Value value) {
    value_ = value;
    if (value.has_bytes()) bytes_.assign(value.bytes());
  }
  // Valid until this object changes or moves.
  Value get() const { return value_.has_bytes() ? Value::Bytes(value_.type(), bytes_) : value_; }

 private:
  Value value_;
  std::string bytes_;
};

}  // namespace minisql

#endif  // MINISQL_BASE_VALUE_H_
