// The key encoding: values as bytes that compare as Compare() compares the values.
//
// 1. There is one encoding for all types, so a seek compares exactly as an expression does: the key
//    of 7.25 lies between those of 7 and 8, and 7.0 has the key of 7.
// 2. No value's key is the start of another's. Keys of several values are joined end to end, and a
//    descending value is its key with every bit flipped.
// 3. No value's key starts with 0x00 or 0xff. So a key followed by 0xff lies above all keys that
//    start with the same values.
//
//   NULL  01       7  80 0e       7.25  80 0f 40       'Ann'  f0 41 6e 6e 00
//
// docs/format.md has the table of tags.

#ifndef MINISQL_BASE_KEY_H_
#define MINISQL_BASE_KEY_H_

#include <bit>
#include <cstddef>
#include <cstdint>
#include <string>
#include <string_view>

#include "base/arena.h"
#include "base/bytes.h"
#include "base/value.h"

namespace minisql {

struct KeyOrder {
  bool descending = false;
  // Text is encoded with its ASCII letters in lower case.
  bool nocase = false;
  // Text is encoded without its trailing spaces.
  bool trims = false;

  bool CollatesAs(KeyOrder other) const { return nocase == other.nocase && trims == other.trims; }
  bool operator==(const KeyOrder&) const = default;
};

// Invariant 3.
inline constexpr char kAfterKey = '\xff';

// The room that EncodeKey() needs. It may use less.
inline size_t MaxKeySize(Value value) {
  return 24 + (value.has_bytes() ? 2 * value.bytes().size() : 0);
}

namespace internal {

// Starts the numbers from 0 up. A longer number is further from it, on either side.
inline constexpr uint8_t kZeroKeyTag = 0x80;

// Writes 2 * whole + has_fraction in as few bytes as it takes, after a tag for its sign and size.
inline char* EncodeWholeKey(char* to, int64_t whole, bool has_fraction) {
  const uint64_t bits = static_cast<uint64_t>(whole) << 1 | has_fraction;
  const int size = (std::bit_width((whole < 0 ? ~bits : bits) | 1) + 7) / 8;
  *to = static_cast<char>(whole < 0 ? kZeroKeyTag - size : kZeroKeyTag + size - 1);
  Store(to + 1, __builtin_bswap64(bits << (64 - 8 * size)));
  return to + 1 + size;
}

char* EncodeAnyKey(char* to, Value value, KeyOrder order);
bool ReadAnyKey(ByteReader& in, bool descending, Arena& arena, Value* value);

}  // namespace internal

// Returns the end of the encoding.
inline char* EncodeKey(char* to, Value value, KeyOrder order = {}) {
  if (value.is_int() && !order.descending) {
    return internal::EncodeWholeKey(to, value.as_int(), false);
  }
  return internal::EncodeAnyKey(to, value, order);
}

[[gnu::always_inline]] inline void AppendKey(ByteWriter& out, Value value, KeyOrder order = {}) {
  out.Advance(EncodeKey(out.Reserve(MaxKeySize(value)), value, order));
}

void AppendKey(std::string* out, Value value, KeyOrder order = {});

// Reads the next value, which points into the reader's bytes or into `arena`. A whole number that
// fits an integer comes back as one. Returns false if the bytes are malformed or used up.
[[nodiscard]] inline bool ReadKey(ByteReader& in, bool descending, Arena& arena, Value* value) {
  // Most keys are integers from 0 up.
  const std::string_view rest = in.rest();
  const size_t size = rest.empty() ? 0 : static_cast<uint8_t>(rest[0] ^ internal::kZeroKeyTag) + 1;
  if (!descending && size <= 8 && size < rest.size() && (rest[size] & 1) == 0 &&
      (size == 1 || rest[1] != 0)) {
    const uint64_t bits = __builtin_bswap64(LoadShort(&rest[1], size)) >> (64 - 8 * size);
    *value = Value::Int(static_cast<int64_t>(bits >> 1));
    in.Skip(size + 1);
    return true;
  }
  return internal::ReadAnyKey(in, descending, arena, value);
}

// Compare(), in the order of ascending `nocase` keys.
int CompareNoCase(Value a, Value b);
// Compare(), as ascending keys that collate as `order` does.
int CompareAsKeys(Value a, Value b, KeyOrder order);

}  // namespace minisql

#endif  // MINISQL_BASE_KEY_H_
