// The row encoding: values back to back, each a tag byte and then its payload. It is how rows are
// stored and how batches travel. docs/format.md has the table of tags.
//
//   (7, NULL, 'Ann', 300)  is  27  00  83 41 6e 6e  02 2c 01

#ifndef MINISQL_BASE_ROW_ENCODING_H_
#define MINISQL_BASE_ROW_ENCODING_H_

#include <bit>
#include <cstdint>
#include <string>
#include <string_view>

#include "base/bytes.h"
#include "base/value.h"

namespace minisql {
namespace row_tag {

inline constexpr uint8_t kNull = 0x00;
inline constexpr uint8_t kInt = 0x00;    // Plus the payload's size, 1 to 8.
inline constexpr uint8_t kFloat = 0x08;  // Plus the payload's size, 1 to 8.
inline constexpr uint8_t kText = 0x11;
inline constexpr uint8_t kBlob = 0x12;
inline constexpr uint8_t kSmallInt = 0x20;   // Plus the number.
inline constexpr uint8_t kShortText = 0x80;  // Plus the text's size.

}  // namespace row_tag

// The room that EncodeValue() needs. It may use less.
inline size_t MaxEncodedSize(Value value) {
  return 9 + (value.has_bytes() ? value.bytes().size() : 0);
}

// Returns the end of the encoding.
[[gnu::always_inline]] inline char* EncodeValue(char* to, Value value) {
  switch (value.type()) {
    case Type::kNull:
      *to = row_tag::kNull;
      return to + 1;
    case Type::kInt: {
      const int64_t number = value.as_int();
      if (number >= 0 && number < row_tag::kShortText - row_tag::kSmallInt) {
        *to = static_cast<char>(row_tag::kSmallInt + number);
        return to + 1;
      }
      const int size = std::bit_width(static_cast<uint64_t>(number ^ (number >> 63))) / 8 + 1;
      *to = static_cast<char>(row_tag::kInt + size);
      Store(to + 1, number);
      return to + 1 + size;
    }
    case Type::kFloat: {
      // Round numbers end in zero bytes, which are left out.
      const auto bits = std::bit_cast<uint64_t>(value.as_float());
      const int zeros = std::countr_zero(bits | uint64_t{1} << 63) / 8;
      *to = static_cast<char>(row_tag::kFloat + 8 - zeros);
      Store(to + 1, bits >> (8 * zeros));
      return to + 9 - zeros;
    }
    case Type::kText:
    case Type::kBlob:
      break;
  }
  const std::string_view bytes = value.bytes();
  if (value.is_text() && bytes.size() < 0x80) {
    *to++ = static_cast<char>(row_tag::kShortText + bytes.size());
  } else {
    *to = static_cast<char>(value.is_text() ? row_tag::kText : row_tag::kBlob);
    to = WriteVarint(to + 1, bytes.size());
  }
  return CopyBytes(to, bytes);
}

[[gnu::always_inline]] inline void AppendValue(ByteWriter& out, Value value) {
  out.Advance(EncodeValue(out.Reserve(MaxEncodedSize(value)), value));
}

void AppendValue(std::string* out, Value value);

// Reads the next value, which points into the reader's bytes. Returns false if they are malformed
// or used up. It does not test that text is UTF-8.
[[nodiscard, gnu::always_inline]] inline bool ReadValue(ByteReader& in, Value* value) {
  uint8_t tag = 0;
  std::string_view payload;
  if (!in.ReadByte(&tag)) return false;
  if (tag >= row_tag::kShortText) {
    if (!in.ReadBytes(tag - row_tag::kShortText, &payload)) return false;
    *value = Value::Text(payload);
  } else if (tag >= row_tag::kSmallInt) {
    *value = Value::Int(tag - row_tag::kSmallInt);
  } else if (tag - 1U < row_tag::kFloat + 8) {
    const size_t size = (tag - 1U) % 8 + 1;
    const size_t unused = 64 - 8 * size;
    const char* const at = in.rest().data();
    uint64_t bits = 0;
    if (in.size() >= 8) {
      bits = Load<uint64_t>(at);
    } else if (size <= in.size()) {
      bits = LoadShort(at, size);
    } else {
      return false;
    }
    in.Skip(size);
    bits <<= unused;
    *value = tag <= row_tag::kFloat ? Value::Int(static_cast<int64_t>(bits) >> unused)
                                    : Value::Float(std::bit_cast<double>(bits));
  } else if (tag == row_tag::kNull) {
    *value = Value();
  } else {
    if (tag > row_tag::kBlob || !in.ReadString(&payload)) return false;
    *value = Value::Bytes(tag == row_tag::kText ? Type::kText : Type::kBlob, payload);
  }
  return true;
}

}  // namespace minisql

#endif  // MINISQL_BASE_ROW_ENCODING_H_
