#include "wiring/store_uri.h"

#include <algorithm>
#include <charconv>

namespace minisql::wiring {
namespace {

// Takes what comes before the first `end` out of `text`, and that too.
std::string_view TakeUpTo(std::string_view& text, char end) {
  const std::string_view taken = text.substr(0, text.find(end));
  text.remove_prefix(std::min(text.size(), taken.size() + 1));
  return taken;
}

// As in SQLite, a % without two digits stands for itself, and %00 ends the text.
std::string Decoded(std::string_view text) {
  std::string plain;
  for (size_t at = 0; at < text.size(); ++at) {
    unsigned char byte = 0;
    const char* const digits = text.data() + at + 1;
    if (text[at] != '%' || at + 2 >= text.size() ||
        std::from_chars(digits, digits + 2, byte, 16).ptr != digits + 2) {
      plain += text[at];
      continue;
    }
    if (byte == 0) break;
    plain += static_cast<char>(byte);
    at += 2;
  }
  return plain;
}

bool IsAmong(std::string_view word, std::initializer_list<std::string_view> words) {
  return std::ranges::find(words, word) != words.end();
}

}  // namespace

absl::StatusOr<StoreUri> StoreUri::Parse(std::string_view uri) {
  TakeUpTo(uri, ':');
  uri = TakeUpTo(uri, '#');
  std::string_view path = TakeUpTo(uri, '?');
  if (path.starts_with("//")) {
    const std::string_view authority = path.substr(2, path.find('/', 2) - 2);
    if (!IsAmong(authority, {"", "localhost"}))
      return Error(ErrorCode::kInvalid, "invalid uri authority: {}", authority);
    path.remove_prefix(2 + authority.size());
  }
  StoreUri parsed = {Decoded(path)};
  while (!uri.empty()) {
    std::string_view value = TakeUpTo(uri, '&');
    const std::string name = Decoded(TakeUpTo(value, '='));
    if (!name.empty()) parsed.parameters.emplace_back(name, Decoded(value));
  }
  if (!IsAmong(parsed.Find("mode"), {"", "ro", "rw", "rwc", "memory"}))
    return Error(ErrorCode::kInvalid, "no such access mode: {}", parsed.Find("mode"));
  if (!IsAmong(parsed.Find("cache"), {"", "shared", "private"}))
    return Error(ErrorCode::kInvalid, "no such cache mode: {}", parsed.Find("cache"));
  return parsed;
}

std::string_view StoreUri::Find(std::string_view name) const {
  std::string_view found;
  for (const auto& [key, value] : parameters) {
    if (key == name) found = value;
  }
  return found;
}

}  // namespace minisql::wiring
