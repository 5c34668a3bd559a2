// Little-endian integers, varints and length-prefixed strings: what packed bytes are made of.

#ifndef MINISQL_BASE_BYTES_H_
#define MINISQL_BASE_BYTES_H_

#include <algorithm>
#include <bit>
#include <cstddef>
#include <cstdint>
#include <cstring>
#include <string>
#include <string_view>

#include "base/string_room.h"

namespace minisql {

static_assert(std::endian::native == std::endian::little, "the store's format is little-endian");

template <typename T>
T Load(const char* from) {
  T value;
  std::memcpy(&value, from, sizeof value);
  return value;
}

// A number of 1 to 8 bytes, without a loop and without reading beyond them.
[[gnu::always_inline]] inline uint64_t LoadShort(const char* from, size_t size) {
  if (size >= 4)
    return Load<uint32_t>(from) | uint64_t{Load<uint32_t>(from + size - 4)} << 8 * (size - 4);
  const auto byte = [from](size_t at) { return uint64_t{Load<uint8_t>(from + at)} << 8 * at; };
  return byte(0) | byte(size / 2) | byte(size - 1);
}

template <typename T>
void Store(char* to, const T& value) {
  std::memcpy(to, &value, sizeof value);
}

// memcpy, without a call for the short strings that keys and rows mostly are.
[[gnu::always_inline]] inline char* CopyBytes(char* to, std::string_view from) {
  const char* data = from.data();
  const size_t size = from.size();
  if (size > 32) {
    std::memcpy(to, data, size);
  } else if (size >= 16) {
    std::memcpy(to, data, 16);
    std::memcpy(to + size - 16, data + size - 16, 16);
  } else if (size >= 8) {
    std::memcpy(to, data, 8);
    std::memcpy(to + size - 8, data + size - 8, 8);
  } else if (size >= 4) {
    std::memcpy(to, data, 4);
    std::memcpy(to + size - 4, data + size - 4, 4);
  } else if (size > 0) {
    to[0] = data[0];
    to[size / 2] = data[size / 2];
    to[size - 1] = data[size - 1];
  }
  return to + size;
}

inline constexpr size_t kMaxVarintBytes = 10;

constexpr size_t VarintSize(uint64_t value) { return (std::bit_width(value | 1) + 6) / 7; }

// Returns the end of what it wrote.
inline char* WriteVarint(char* to, uint64_t value) {
  for (; value >= 0x80; value >>= 7) [[unlikely]]
    *to++ = static_cast<char>(value | 0x80);
  *to++ = static_cast<char>(value);
  return to;
}

inline void AppendVarint(std::string* out, uint64_t value) {
  for (; value >= 0x80; value >>= 7) out->push_back(static_cast<char>(value | 0x80));
  out->push_back(static_cast<char>(value));
}

inline void AppendString(std::string* out, std::string_view bytes) {
  AppendVarint(out, bytes.size());
  out->append(bytes);
}

// Reads bytes that cannot be trusted. A method returns false when they end too soon.
class ByteReader {
 public:
  explicit ByteReader(std::string_view bytes) : at_(bytes.data()), end_(at_ + bytes.size()) {}

  bool empty() const { return at_ == end_; }
  size_t size() const { return end_ - at_; }
  std::string_view rest() const { return {at_, size()}; }

  // Requires: count <= size().
  void Skip(size_t count) { at_ += count; }

  [[nodiscard]] bool ReadByte(uint8_t* byte) {
    if (empty()) return false;
    *byte = static_cast<uint8_t>(*at_++);
    return true;
  }

  [[nodiscard, gnu::always_inline]] bool ReadVarint(uint64_t* value) {
    if (!empty() && static_cast<uint8_t>(*at_) < 0x80) [[likely]] {
      *value = static_cast<uint8_t>(*at_++);
      return true;
    }
    *value = 0;
    uint8_t byte = 0;
#pragma nounroll
    for (int shift = 0; shift < 64 && ReadByte(&byte); shift += 7) {
      *value |= static_cast<uint64_t>(byte & 0x7f) << shift;
      if (byte < 0x80) return true;
    }
    return false;
  }

  [[nodiscard]] bool ReadBytes(uint64_t count, std::string_view* bytes) {
    if (count > size()) return false;
    *bytes = {at_, count};
    at_ += count;
    return true;
  }

  [[nodiscard, gnu::always_inline]] bool ReadString(std::string_view* bytes) {
    uint64_t count = 0;
    return ReadVarint(&count) && ReadBytes(count, bytes);
  }

 private:
  const char* at_;
  const char* end_;
};

// Fills a string through a bare pointer, which is several times as fast as appending small pieces.
// It reuses the string's memory. The string is valid once the writer is gone.
class ByteWriter {
 public:
  // Replaces all but the first `kept` bytes. Requires: the string has that many.
  explicit ByteWriter(std::string* out, size_t kept = 0) : out_(out) {
    ExtendToCapacity(*out);
    at_ = out->data() + kept;
    end_ = out->data() + out->size();
  }
  ~ByteWriter() { out_->erase(size()); }
  ByteWriter(const ByteWriter&) = delete;
  ByteWriter& operator=(const ByteWriter&) = delete;

  size_t size() const { return at_ - out_->data(); }
  // Valid until the next write.
  std::string_view view() const { return {out_->data(), size()}; }

  // Gives room for `count` bytes. Write some, and pass their end to Advance().
  [[gnu::always_inline]] char* Reserve(size_t count) {
    if (count > static_cast<size_t>(end_ - at_)) [[unlikely]] {
      at_ = Grow(*out_, size(), count);
      end_ = out_->data() + out_->size();
    }
    return at_;
  }
  void Advance(char* end) { at_ = end; }
  // Takes back all but the first `count` bytes.
  void Truncate(size_t count) { at_ = out_->data() + count; }

  void Byte(uint8_t byte) {
    char* const to = Reserve(1);
    *to = static_cast<char>(byte);
    at_ = to + 1;
  }
  void Varint(uint64_t value) { at_ = WriteVarint(Reserve(kMaxVarintBytes), value); }
  [[gnu::always_inline]] void Bytes(std::string_view bytes) {
    at_ = CopyBytes(Reserve(bytes.size()), bytes);
  }
  void String(std::string_view bytes) {
    char* to = Reserve(kMaxVarintBytes + bytes.size());
    at_ = CopyBytes(WriteVarint(to, bytes.size()), bytes);
  }

 private:
  // Static, so that a writer on the stack can stay in registers.
  [[gnu::noinline, gnu::cold]] static char* Grow(std::string& out, size_t used, size_t count) {
    out.erase(used);
    out.reserve(used + count + used / 2);
    ExtendToCapacity(out);
    return out.data() + used;
  }

  std::string* out_;
  char* at_;
  char* end_;
};

}  // namespace minisql

#endif  // MINISQL_BASE_BYTES_H_
