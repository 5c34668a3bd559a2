#include "clients/shell/statement_text.h"

#include <algorithm>

#include "base/text/name.h"
#include "base/text/utf8.h"
#include "frontend/parser/quote.h"

namespace minisql {
namespace {

constexpr size_t kNone = std::string_view::npos;

// Decodes the MySQL string that starts at `start`. Returns its end, or kNone if it has none.
size_t ReadMySqlString(std::string_view sql, size_t start, std::string* bytes) {
  using std::string_view_literals::operator""sv;
  constexpr std::string_view kEscapes = "0bnrtZ";
  constexpr std::string_view kMeanings = "\0\b\n\r\t\x1a"sv;
  for (size_t i = start + 1; i < sql.size(); ++i) {
    char c = sql[i];
    if (c == '\'' && !sql.substr(++i).starts_with('\'')) return i;
    if (c == '\\' && i + 1 < sql.size()) {
      c = sql[++i];
      if (c == '%' || c == '_') bytes->push_back('\\');
      if (const size_t k = kEscapes.find(c); k != kNone) c = kMeanings[k];
    }
    bytes->push_back(c);
  }
  return kNone;
}

}  // namespace

bool IsWordByte(char c) {
  return (FoldCase(c) >= 'a' && FoldCase(c) <= 'z') || (c >= '0' && c <= '9') || c == '_' ||
         (c & 0x80) != 0;
}

std::string_view FirstWord(std::string_view text) {
  return {text.begin(), std::find_if_not(text.begin(), text.end(), IsWordByte)};
}

bool HasWord(std::string_view text, std::string_view word) {
  // A neighbour that is not ASCII may be some kind of space.
  const auto joined = [&](size_t i) {
    return i < text.size() && IsWordByte(text[i]) && (text[i] & 0x80) == 0;
  };
  if (word.empty()) return false;
  const char first = FoldCase(word[0]);
  for (size_t i = 0; i + word.size() <= text.size(); ++i) {
    if (FoldCase(text[i]) == first && SameName(text.substr(i, word.size()), word) &&
        !joined(i - 1) && !joined(i + word.size())) {
      return true;
    }
  }
  return false;
}

bool IsPlainChange(std::string_view sql) {
  const std::string_view word = FirstWord(sql);
  for (const std::string_view verb :
       {"insert", "update", "delete", "replace", "create", "drop", "alter"}) {
    if (SameName(word, verb)) return !HasWord(sql, "returning");
  }
  return false;
}

bool MayHoldPassword(std::string_view sql) {
  const bool has_literal = sql.find_first_of("'\"0123456789=(") != kNone;
  return HasWord(sql, "identified") ||
         (has_literal && (HasWord(sql, "sys") || HasWord(sql, "password")));
}

void LineEnds::Observe(std::string_view chunk) {
  if (style_ == Style::kUnknown) {
    const size_t end = chunk.find_first_of("\r\n");
    if (end == kNone) return;
    style_ = chunk[end] == '\n' ? Style::kLf : Style::kAfterFirstCr;
    chunk.remove_prefix(end + 1);
  }
  if (style_ == Style::kAfterFirstCr && !chunk.empty()) {
    style_ = chunk[0] == '\n' ? Style::kCrLf : chunk.find('\n') == kNone ? Style::kCr : Style::kLf;
  }
}

std::string_view LineEnds::Normalize(std::string_view sql, std::string* buffer) const {
  if ((style_ != Style::kCrLf && style_ != Style::kCr) || sql.find('\r') == kNone) return sql;
  buffer->clear();
  for (size_t i = 0; i < sql.size(); ++i) {
    if (sql[i] == '\r' && sql.substr(i + 1).starts_with('\n')) continue;
    buffer->push_back(sql[i] == '\r' && style_ == Style::kCr ? '\n' : sql[i]);
  }
  return *buffer;
}

void CodePageWatch::Observe(std::string_view chunk) {
  // A character may be cut at either end.
  while (!chunk.empty() && (chunk.front() & 0x80) != 0) chunk.remove_prefix(1);
  while (!chunk.empty() && (chunk.back() & 0x80) != 0) chunk.remove_suffix(1);
  while (true) {
    const std::string_view valid = chunk.substr(0, ValidUtf8Prefix(chunk));
    valid_characters_ +=
        std::count_if(valid.begin(), valid.end(), [](uint8_t c) { return c >= 0xc0; });
    if (valid.size() == chunk.size()) return;
    ++invalid_bytes_;
    chunk.remove_prefix(valid.size() + 1);
  }
}

bool CodePageWatch::Taints(std::string_view sql) const {
  // A few stray bytes do not condemn a script.
  constexpr size_t kStrayBytes = 8;
  if (invalid_bytes_ <= kStrayBytes || invalid_bytes_ <= valid_characters_) return false;
  // Characters of three bytes hardly ever arise by chance.
  uint8_t highest = 0;
  for (const char c : sql) highest = std::max<uint8_t>(highest, c);
  return highest >= 0x80 && highest < 0xe0;
}

std::optional<std::string> HexBinaryStrings(std::string_view mysql) {
  std::string sql;
  std::string bytes;
  while (!mysql.empty()) {
    const size_t start = std::min(mysql.find_first_of("'`"), mysql.size());
    sql.append(mysql.substr(0, start));
    mysql.remove_prefix(start);
    if (mysql.empty()) break;
    bytes.clear();
    size_t end = mysql[0] == '`' ? mysql.find('`', 1) : ReadMySqlString(mysql, 0, &bytes);
    if (end == kNone) return std::nullopt;
    end += mysql[0] == '`';
    if (IsUtf8(mysql.substr(0, end)) || mysql[0] == '`') {
      sql.append(mysql.substr(0, end));
    } else {
      for (const std::string_view prefix : {"_binary ", "_binary"}) {
        if (sql.ends_with(prefix)) sql.resize(sql.size() - prefix.size());
      }
      AppendQuotedValue(&sql, Value::Blob(bytes));
    }
    mysql.remove_prefix(end);
  }
  if (!IsUtf8(sql)) return std::nullopt;
  return sql;
}

Place Locate(std::string_view file, const ScriptPiece& piece, std::optional<Span> span) {
  const std::string_view text = piece.text;
  const size_t offset = span ? std::min(span->offset, text.size()) : 0;
  Place place{.file = file, .line = piece.line};
  size_t line_start = 0;
  for (size_t i = 0; i < offset; ++i) {
    if (text[i] == '\n' || (text[i] == '\r' && !text.substr(i + 1).starts_with('\n'))) {
      ++place.line;
      line_start = i + 1;
    }
  }
  place.column = (line_start == 0 ? piece.column : 1) +
                 CountCharacters(text.substr(line_start, offset - line_start));
  if (!MayHoldPassword(text)) {
    place.source = text.substr(line_start, text.find_first_of("\r\n", offset) - line_start);
    place.culprit = {offset - line_start, span ? span->length : place.source.size()};
  }
  return place;
}

}  // namespace minisql
