#include "clients/files/display.h"

#include <fmt/core.h>

#include <algorithm>
#include <clocale>
#include <cstdint>
#include <cwchar>

#include "base/text/utf8.h"

namespace minisql {
namespace {

size_t CharacterWidth(char32_t character) {
  if (character < 0x80) return 1;
  UseUtf8Locale();
  const int width = wcwidth(static_cast<wchar_t>(character));
  return width < 0 ? 1 : width;
}

bool NeedsEscape(char32_t c) {
  return c < ' ' || (c >= 0x7f && c < 0xa0) || (c >= 0x2028 && c <= 0x202e) ||
         (c >= 0x2066 && c <= 0x2069) || c == 0xfffe || c == 0xffff;
}

}  // namespace

void UseUtf8Locale() {
  // Loaded on first use, so that a run with only ASCII starts faster.
  [[maybe_unused]] static const char* const locale = std::setlocale(LC_CTYPE, "C.UTF-8");
}

void AppendPrintable(std::string* out, std::string_view text, Layout layout) {
  while (true) {
    const auto special =
        std::find_if(text.begin(), text.end(), [](uint8_t c) { return c < ' ' || c >= 0x7f; });
    out->append(text.data(), special - text.begin());
    text.remove_prefix(special - text.begin());
    if (text.empty()) return;
    const std::string_view before = text;
    const char32_t c = TakeCharacter(&text);
    const std::string_view bytes = before.substr(0, before.size() - text.size());
    if (c == '\n' || c == '\t') {
      out->append(layout == Layout::kKeep ? bytes : c == '\n' ? "\\n" : "\\t");
    } else if (c == '\r') {
      out->append("\\r");
    } else if (bytes.size() == 1) {
      out->append(fmt::format("\\x{:02x}", static_cast<uint8_t>(bytes[0])));
    } else if (NeedsEscape(c)) {
      out->append(fmt::format("\\u{:04x}", static_cast<uint32_t>(c)));
    } else {
      out->append(bytes);
    }
  }
}

std::string Printable(std::string_view text, Layout layout) {
  std::string printable;
  AppendPrintable(&printable, text, layout);
  return printable;
}

size_t DisplayWidth(std::string_view printable) {
  if (std::all_of(printable.begin(), printable.end(), [](uint8_t c) { return c < 0x80; })) {
    return printable.size();
  }
  size_t width = 0;
  while (!printable.empty()) width += CharacterWidth(TakeCharacter(&printable));
  return width;
}

std::string_view StartThatFits(std::string_view printable, size_t width) {
  size_t used = 0;
  size_t size = 0;
  for (std::string_view rest = printable; !rest.empty();) {
    used += CharacterWidth(TakeCharacter(&rest));
    if (used > width && size > 0) break;
    size = printable.size() - rest.size();
  }
  return printable.substr(0, size);
}

std::string Counted(size_t count, std::string_view one, std::string_view many) {
  return fmt::format("{} {}", count, count == 1 ? one : many);
}

}  // namespace minisql
