#include "frontend/parser/characters.h"

namespace minisql::syntax {
namespace {

struct Entry {
  char32_t character;
  Lookalike lookalike;
};

constexpr Entry kLookalikes[] = {
    {0x00ab, {"angle quote", "\""}},
    {0x00b4, {"acute accent", "'"}},
    {0x00bb, {"angle quote", "\""}},
    {0x00d7, {"multiplication sign", "*"}},
    {0x2013, {"en dash", "-"}},
    {0x2014, {"em dash", "--"}},
    {0x2018, {"curly quote", "'"}},
    {0x2019, {"curly quote", "'"}},
    {0x201a, {"curly quote", "'"}},
    {0x201c, {"curly quote", "\""}},
    {0x201d, {"curly quote", "\""}},
    {0x201e, {"curly quote", "\""}},
    {0x2212, {"minus sign", "-"}},
    {0x2260, {"not-equal sign", "<>"}},
    {0x2264, {"less-or-equal sign", "<="}},
    {0x2265, {"greater-or-equal sign", ">="}},
    {0x3001, {"ideographic comma", ","}},
    {0x3002, {"ideographic full stop", "."}},
    {0x300a, {"full-width angle bracket", "<"}},
    {0x300b, {"full-width angle bracket", ">"}},
    {0x3010, {"full-width bracket", "["}},
    {0x3011, {"full-width bracket", "]"}},
    {0xff02, {"full-width quote", "\""}},
    {0xff07, {"full-width quote", "'"}},
    {0xff08, {"full-width parenthesis", "("}},
    {0xff09, {"full-width parenthesis", ")"}},
    {0xff0c, {"full-width comma", ","}},
    {0xff1b, {"full-width semicolon", ";"}},
};

}  // namespace

std::optional<Lookalike> LookalikeOf(char32_t character) {
  for (const Entry& entry : kLookalikes) {
    if (entry.character == character) return entry.lookalike;
  }
  // The full-width forms repeat ASCII in its order.
  constexpr char32_t kFullWidthOffset = 0xfee0;
  constexpr std::string_view kPunctuation = "!#%&*+-./:<=>?@[\\]^`{|}~";
  for (size_t i = 0; i < kPunctuation.size(); ++i) {
    if (character == kFullWidthOffset + kPunctuation[i]) {
      return Lookalike{"full-width character", kPunctuation.substr(i, 1)};
    }
  }
  return std::nullopt;
}

bool IsWideSpace(char32_t character, const DialectRules& rules) {
  constexpr char32_t kByteOrderMark = 0xfeff;
  return rules.names_take_any_character ? character == kByteOrderMark : IsUnicodeSpace(character);
}

bool StartsLineComment(char first, char second, const DialectRules& rules) {
  if (first == '-') return second == '-';
  return rules.has_mysql_tokens && (first == '#' || (first == '/' && second == '/'));
}

size_t ExecutableCommentOpening(std::string_view text, const DialectRules& rules) {
  constexpr std::string_view kMark = "/*!";
  // MariaDB marks with version 999999 what no server is to run.
  if (!rules.has_mysql_tokens || !text.starts_with(kMark) || text.starts_with("/*!999999"))
    return 0;
  size_t end = kMark.size();
  while (end < text.size() && end < kMaxOpeningBytes && IsDigit(text[end])) ++end;
  if (end - kMark.size() >= 5) return end;
  return rules.runs_unversioned_comments ? kMark.size() : 0;
}

}  // namespace minisql::syntax
