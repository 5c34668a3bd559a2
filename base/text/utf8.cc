#include "base/text/utf8.h"

#include <cstdint>

#include "base/bytes.h"

namespace minisql {
namespace {

constexpr uint64_t kHighBits = 0x8080808080808080;

constexpr bool IsScalarValue(char32_t c) { return c < 0xd800 || (c > 0xdfff && c <= 0x10ffff); }

// Returns the size of the character that starts `text`, or 0 if it is not valid.
size_t Decode(std::string_view text, char32_t* character) {
  const auto lead = static_cast<uint8_t>(text[0]);
  *character = lead;
  if (lead < 0x80) return 1;
  const size_t size = std::countl_one(lead);
  if (size < 2 || size > 4 || size > text.size()) return 0;
  *character = lead & (0x7f >> size);
  for (size_t i = 1; i < size; ++i) {
    if (!IsContinuationByte(text[i])) return 0;
    *character = *character << 6 | (text[i] & 0x3f);
  }
  static constexpr char32_t kSmallest[] = {0, 0, 0x80, 0x800, 0x10000};
  return *character >= kSmallest[size] && IsScalarValue(*character) ? size : 0;
}

}  // namespace

size_t ValidUtf8Prefix(std::string_view bytes) {
  size_t at = 0;
  while (at < bytes.size()) {
    if (at + 8 <= bytes.size() && (Load<uint64_t>(&bytes[at]) & kHighBits) == 0) {
      at += 8;
    } else if (static_cast<uint8_t>(bytes[at]) < 0x80) {
      ++at;
    } else {
      char32_t character = 0;
      const size_t size = Decode(bytes.substr(at), &character);
      if (size == 0) break;
      at += size;
    }
  }
  return at;
}

bool IsUtf8(std::string_view bytes) {
  // Most text is ASCII. The last word may overlap the one before it.
  if (bytes.size() >= 8 && (Load<uint64_t>(bytes.end() - 8) & kHighBits) == 0) {
    size_t at = 0;
    while (at + 8 < bytes.size() && (Load<uint64_t>(&bytes[at]) & kHighBits) == 0) at += 8;
    if (at + 8 >= bytes.size()) return true;
  }
  return ValidUtf8Prefix(bytes) == bytes.size();
}

std::string RepairUtf8(std::string_view bytes) {
  std::string text;
  while (true) {
    const size_t valid = ValidUtf8Prefix(bytes);
    text.append(bytes.substr(0, valid));
    if (valid == bytes.size()) return text;
    AppendCharacter(&text, kReplacementCharacter);
    bytes.remove_prefix(valid + 1);
  }
}

size_t CountCharacters(std::string_view text) {
  size_t count = 0;
  for (const char byte : text) count += !IsContinuationByte(byte);
  return count;
}

std::string_view FirstCharacters(std::string_view text, size_t count) {
  if (count >= text.size()) return text;
  for (size_t at = 0; at < text.size(); ++at) {
    if (!IsContinuationByte(text[at]) && count-- == 0) return text.substr(0, at);
  }
  return text;
}

char32_t TakeCharacter(std::string_view* text) {
  char32_t character = 0;
  const size_t size = Decode(*text, &character);
  text->remove_prefix(size == 0 ? 1 : size);
  return size == 0 ? kReplacementCharacter : character;
}

void AppendCharacter(std::string* out, char32_t character) {
  if (character < 0x80) return out->push_back(static_cast<char>(character));
  if (!IsScalarValue(character)) character = kReplacementCharacter;
  const int trailing = character < 0x800 ? 1 : character < 0x10000 ? 2 : 3;
  out->push_back(static_cast<char>(0xff80 >> trailing | character >> 6 * trailing));
  for (int i = trailing - 1; i >= 0; --i) {
    out->push_back(static_cast<char>(0x80 | (character >> 6 * i & 0x3f)));
  }
}

std::string Excerpt(std::string_view bytes, size_t max_characters) {
  std::string text;
  for (size_t i = 0; i < max_characters && !bytes.empty(); ++i) {
    AppendCharacter(&text, TakeCharacter(&bytes));
  }
  if (!bytes.empty()) text += "...";
  return text;
}

}  // namespace minisql
