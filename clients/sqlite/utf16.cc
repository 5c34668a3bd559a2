#include "clients/sqlite/utf16.h"

#include <sqlite3.h>

#include <bit>

#include "base/bytes.h"
#include "base/text/utf8.h"

namespace minisql::sqlite {
namespace {

static_assert(std::endian::native == std::endian::little);

char16_t Ordered(char16_t unit, int encoding) {
  return encoding == SQLITE_UTF16BE ? __builtin_bswap16(unit) : unit;
}

}  // namespace

std::string FromUtf16(const void* text, long long bytes, int encoding) {
  const auto unit_at = [&](long long at) -> char32_t {
    return Ordered(Load<char16_t>(static_cast<const char*>(text) + 2 * at), encoding);
  };
  long long count = bytes < 0 ? 0 : bytes / 2;
  while (bytes < 0 && unit_at(count) != 0) ++count;
  std::string utf8;
  for (long long at = 0; at < count; ++at) {
    char32_t character = unit_at(at);
    if ((character & 0xfc00) == 0xd800 && at + 1 < count && (unit_at(at + 1) & 0xfc00) == 0xdc00)
      character = 0x10000 + ((character & 0x3ff) << 10) + (unit_at(++at) & 0x3ff);
    AppendCharacter(&utf8, character);
  }
  return utf8;
}

std::u16string ToUtf16(std::string_view text, int encoding) {
  std::u16string units;
  while (!text.empty()) {
    char32_t character = TakeCharacter(&text);
    if (character >= 0x10000) {
      units += Ordered(0xd800 + ((character - 0x10000) >> 10), encoding);
      character = 0xdc00 + (character & 0x3ff);
    }
    units += Ordered(character, encoding);
  }
  return units;
}

}  // namespace minisql::sqlite
