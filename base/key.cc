#include "base/key.h"

#include <algorithm>
#include <cmath>
#include <cstring>

#include "base/text/name.h"

namespace minisql {
namespace {

using internal::kZeroKeyTag;

constexpr uint8_t kNullTag = 0x01;
constexpr uint8_t kBelowIntegersTag = kZeroKeyTag - 9;
constexpr uint8_t kAboveIntegersTag = kZeroKeyTag + 8;
constexpr uint8_t kTextTag = 0xf0;
constexpr uint8_t kBlobTag = 0xf1;

// Text ends with a zero byte. The bytes 00 and 01 within it are written as 01 01 and 01 02.
constexpr char kEscape = 1;

// Numbers the floats in their order, with neighbours 1 apart and zero at 0.
int64_t RankOf(double number) {
  const auto magnitude = std::bit_cast<int64_t>(std::fabs(number));
  return number < 0 ? -magnitude : magnitude;
}

double FloatOfRank(int64_t rank) {
  return rank < 0 ? -std::bit_cast<double>(-rank) : std::bit_cast<double>(rank);
}

// The floats from one integer up to the next. A fraction is a position among them: subtracting the
// integer would round, as in -1e-300 + 1.
struct Interval {
  // Requires: there are floats between `whole` and the next integer.
  explicit Interval(int64_t whole)
      : first(RankOf(static_cast<double>(whole))),
        count(RankOf(static_cast<double>(whole + 1)) - first),
        shift(std::countl_zero(count - 1)) {}

  int64_t first;
  uint64_t count;
  // Moves a position to the top of 64 bits, so that round fractions end in zeros.
  int shift;
};

char* EncodeFloat(char* to, double number) {
  if (number < -0x1p63 || number >= 0x1p63) {
    const auto bits = std::bit_cast<uint64_t>(number);
    *to = static_cast<char>(number < 0 ? kBelowIntegersTag : kAboveIntegersTag);
    Store(to + 1, __builtin_bswap64(number < 0 ? ~bits : bits));
    return to + 9;
  }
  auto whole = static_cast<int64_t>(number);
  if (static_cast<double>(whole) == number) return internal::EncodeWholeKey(to, whole, false);
  if (number < 0) --whole;
  to = internal::EncodeWholeKey(to, whole, true);
  // Seven bits to a byte; the lowest bit says that more follow.
  const Interval interval(whole);
  uint64_t bits = static_cast<uint64_t>(RankOf(number) - interval.first) << interval.shift;
  for (; bits != 0; bits <<= 7) *to++ = static_cast<char>((bits >> 57) << 1 | ((bits << 7) != 0));
  return to;
}

bool NeedsEscapes(std::string_view bytes) {
  constexpr uint64_t kOnes = 0x0101010101010101;
  size_t i = 0;
  for (; i + 8 <= bytes.size(); i += 8) {
    const uint64_t word = Load<uint64_t>(bytes.data() + i);
    if (((word - 2 * kOnes) & ~word & 0x80 * kOnes) != 0) return true;
  }
  for (; i < bytes.size(); ++i) {
    if (static_cast<uint8_t>(bytes[i]) <= kEscape) return true;
  }
  return false;
}

char* EncodeBytes(char* to, std::string_view bytes, bool fold) {
  if (!fold && !NeedsEscapes(bytes)) {
    to = CopyBytes(to, bytes);
  } else {
    for (const char byte : bytes) {
      if (static_cast<uint8_t>(byte) <= kEscape) {
        *to++ = kEscape;
        *to++ = static_cast<char>(byte + 1);
      } else {
        *to++ = fold ? FoldCase(byte) : byte;
      }
    }
  }
  *to = 0;
  return to + 1;
}

// In the functions below, `flip` is 0xff for a descending key and otherwise zero.

bool ReadBigEndian(ByteReader& in, int size, uint8_t flip, uint64_t* bits) {
  uint8_t byte = 0;
  for (int i = 0; i < size; ++i) {
    if (!in.ReadByte(&byte)) return false;
    *bits = *bits << 8 | (byte ^ flip);
  }
  return true;
}

bool ReadFraction(ByteReader& in, uint8_t flip, int64_t whole, Value* value) {
  constexpr int64_t kFirstWithoutFractions = int64_t{1} << 52;
  if (whole < -kFirstWithoutFractions || whole >= kFirstWithoutFractions) return false;
  uint64_t bits = 0;
  uint8_t byte = 1;
  for (int shift = 57; (byte & 1) != 0; shift -= 7) {
    if (shift < 0 || !in.ReadByte(&byte)) return false;
    byte ^= flip;
    bits |= static_cast<uint64_t>(byte >> 1) << shift;
  }
  const Interval interval(whole);
  const uint64_t position = bits >> interval.shift;
  if (byte == 0 || position << interval.shift != bits || position >= interval.count) return false;
  *value = Value::Float(FloatOfRank(interval.first + static_cast<int64_t>(position)));
  return true;
}

bool ReadNumber(ByteReader& in, uint8_t tag, uint8_t flip, Value* value) {
  const bool negative = tag < kZeroKeyTag;
  uint64_t bits = negative ? ~uint64_t{0} : 0;
  if (tag == kBelowIntegersTag || tag == kAboveIntegersTag) {
    if (!ReadBigEndian(in, 8, flip, &bits)) return false;
    const auto number = std::bit_cast<double>(negative ? ~bits : bits);
    *value = Value::Float(number);
    return negative ? number < -0x1p63 : number >= 0x1p63;
  }
  const int size = negative ? kZeroKeyTag - tag : tag - kZeroKeyTag + 1;
  if (!ReadBigEndian(in, size, flip, &bits)) return false;
  if (size > 1 && (negative ? ~bits : bits) >> (8 * size - 8) == 0) return false;
  const auto whole = static_cast<int64_t>(bits >> 1 | static_cast<uint64_t>(negative) << 63);
  if ((bits & 1) != 0) return ReadFraction(in, flip, whole, value);
  *value = Value::Int(whole);
  return true;
}

bool ReadEscaped(ByteReader& in, uint8_t flip, Arena& arena, std::string_view* bytes) {
  const size_t size = in.rest().find(static_cast<char>(flip));
  if (size == std::string_view::npos || !in.ReadBytes(size + 1, bytes)) return false;
  bytes->remove_suffix(1);
  if (flip == 0 && !NeedsEscapes(*bytes)) return true;
  char* const start = arena.Allocate(size);
  char* to = start;
  for (size_t i = 0; i < size; ++i) {
    auto byte = static_cast<uint8_t>((*bytes)[i] ^ flip);
    if (byte == kEscape) {
      if (++i == size) return false;
      byte = static_cast<uint8_t>(((*bytes)[i] ^ flip) - 1);
      if (byte > kEscape) return false;
    }
    *to++ = static_cast<char>(byte);
  }
  *bytes = {start, to};
  return true;
}

Value TrimRight(Value value) {
  if (!value.is_text()) return value;
  return Value::Text(value.bytes().substr(0, value.bytes().find_last_not_of(' ') + 1));
}

}  // namespace

char* internal::EncodeAnyKey(char* to, Value value, KeyOrder order) {
  char* end = to + 1;
  switch (value.type()) {
    case Type::kNull:
      *to = kNullTag;
      break;
    case Type::kInt:
      end = EncodeWholeKey(to, value.as_int(), false);
      break;
    case Type::kFloat:
      end = EncodeFloat(to, value.as_float());
      break;
    case Type::kText:
    case Type::kBlob:
      *to = static_cast<char>(value.is_text() ? kTextTag : kBlobTag);
      if (order.trims) value = TrimRight(value);
      end = EncodeBytes(end, value.bytes(), order.nocase && value.is_text());
      break;
  }
  if (order.descending) {
    for (; to != end; ++to) *to = static_cast<char>(~*to);
  }
  return end;
}

bool internal::ReadAnyKey(ByteReader& in, bool descending, Arena& arena, Value* value) {
  const uint8_t flip = descending ? 0xff : 0;
  uint8_t tag = 0;
  if (!in.ReadByte(&tag)) return false;
  tag ^= flip;
  if (tag == kTextTag || tag == kBlobTag) {
    std::string_view bytes;
    if (!ReadEscaped(in, flip, arena, &bytes)) return false;
    *value = Value::Bytes(tag == kTextTag ? Type::kText : Type::kBlob, bytes);
    return true;
  }
  if (tag >= kBelowIntegersTag && tag <= kAboveIntegersTag) return ReadNumber(in, tag, flip, value);
  *value = Value();
  return tag == kNullTag;
}

void AppendKey(std::string* out, Value value, KeyOrder order) {
  ByteWriter writer(out, out->size());
  AppendKey(writer, value, order);
}

int CompareNoCase(Value a, Value b) {
  if (!a.is_text() || !b.is_text()) return Compare(a, b);
  const std::string_view left = a.bytes();
  const std::string_view right = b.bytes();
  for (size_t i = 0; i < std::min(left.size(), right.size()); ++i) {
    const int difference =
        static_cast<uint8_t>(FoldCase(left[i])) - static_cast<uint8_t>(FoldCase(right[i]));
    if (difference != 0) return difference;
  }
  return left.size() < right.size() ? -1 : left.size() > right.size();
}

int CompareAsKeys(Value a, Value b, KeyOrder order) {
  if (order.trims) {
    a = TrimRight(a);
    b = TrimRight(b);
  }
  return order.nocase ? CompareNoCase(a, b) : Compare(a, b);
}

}  // namespace minisql
