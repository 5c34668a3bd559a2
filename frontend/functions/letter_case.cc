#include "frontend/functions/letter_case.h"

#include "base/text/utf8.h"

namespace minisql::functions {
namespace {

// Capitals from `first` to `last`, with their small letters `distance` further on. At a distance of
// one, the two take turns.
struct Capitals {
  bool Has(char32_t c) const {
    return c >= first && c <= last && (distance != 1 || (c - first) % 2 == 0);
  }

  char32_t first;
  char32_t last;
  int distance;
};

constexpr Capitals kCapitals[] = {
    {'A', 'Z', 32},      {0xc0, 0xd6, 32},     {0xd8, 0xde, 32},   {0x100, 0x12e, 1},
    {0x132, 0x136, 1},   {0x139, 0x147, 1},    {0x14a, 0x176, 1},  {0x178, 0x178, -121},
    {0x179, 0x17d, 1},   {0x18f, 0x18f, 202},  {0x1a0, 0x1a4, 1},  {0x1af, 0x1af, 1},
    {0x1cd, 0x1db, 1},   {0x1de, 0x1ee, 1},    {0x1f8, 0x21e, 1},  {0x222, 0x232, 1},
    {0x386, 0x386, 38},  {0x388, 0x38a, 37},   {0x38c, 0x38c, 64}, {0x38e, 0x38f, 63},
    {0x391, 0x3a1, 32},  {0x3a3, 0x3ab, 32},   {0x3a3, 0x3a3, 31},  // The sigma that ends a word.
    {0x400, 0x40f, 80},  {0x410, 0x42f, 32},   {0x460, 0x480, 1},  {0x48a, 0x4be, 1},
    {0x4c1, 0x4cd, 1},   {0x4d0, 0x52e, 1},    {0x531, 0x556, 48}, {0x1e00, 0x1e94, 1},
    {0x1ea0, 0x1efe, 1}, {0xff21, 0xff3a, 32},
};

template <bool to_capital>
char32_t Changed(char32_t c) {
  for (const Capitals& capitals : kCapitals) {
    if (to_capital && capitals.Has(c - capitals.distance)) return c - capitals.distance;
    if (!to_capital && capitals.Has(c)) return c + capitals.distance;
    if (c < 0x80) break;
  }
  return c;
}

template <bool to_capital>
std::string InCase(std::string_view text) {
  std::string result;
  result.reserve(text.size());
  while (!text.empty()) {
    const char* start = text.data();
    const char32_t c = TakeCharacter(&text);
    if (const char32_t changed = Changed<to_capital>(c); changed != c) {
      AppendCharacter(&result, changed);
    } else {
      result.append(start, text.data());
    }
  }
  return result;
}

}  // namespace

std::string InCapitals(std::string_view text) { return InCase<true>(text); }
std::string InSmallLetters(std::string_view text) { return InCase<false>(text); }

}  // namespace minisql::functions
