#include "clients/shell/command_line.h"

#include <algorithm>
#include <cstdint>
#include <cstdlib>
#include <utility>

#include "base/text/name.h"
#include "base/text/utf8.h"
#include "clients/files/csv_reader.h"
#include "clients/shell/statement_text.h"

namespace minisql {
namespace {

// The size of the white space character that `text` starts with, or zero.
size_t BlankAt(std::string_view text) {
  const std::string_view first = FirstCharacters(text, 1);
  return first == "\r" || first == "\n" || TrimField(first).empty() ? first.size() : 0;
}

}  // namespace

CommandLine::CommandLine(std::string_view text) : text_(TrimField(text)) {
  // People end commands as they end statements, but `--separator ;` needs its semicolon.
  if (text_.ends_with(';') && !text_.ends_with("separator ;") && !text_.ends_with("separator=;")) {
    text_.remove_suffix(1);
  }
  size_t at = 0;
  const auto blank = [&] { return BlankAt(text_.substr(at)); };
  while (at < text_.size() && blank() == 0 && text_[at] != '\'' && text_[at] != '"') {
    name_.push_back(FoldCase(text_[at++]));
  }
  while (true) {
    while (blank() > 0) at += blank();
    if (at == text_.size()) break;
    Word word{.span = {.offset = at}};
    if (const size_t kind = std::string_view("'\"`[").find(text_[at]); kind != std::string::npos) {
      const char closer = "'\"`]"[kind];
      word.quoted = true;
      word.closed = false;
      for (++at; at < text_.size() && !word.closed;) {
        const char c = text_[at++];
        word.closed = c == closer && !text_.substr(at).starts_with(closer);
        if (!word.closed) word.text.push_back(c);
        if (!word.closed && c == closer) ++at;
      }
    } else {
      while (at < text_.size() && blank() == 0) word.text.push_back(text_[at++]);
    }
    word.span.length = at - word.span.offset;
    words_.push_back(std::move(word));
  }
}

std::optional<std::string_view> CommandLine::OptionIn(const Word& word) {
  std::string_view text = word.text;
  if (word.quoted || !text.starts_with('-') || text.size() < 2) return std::nullopt;
  text.remove_prefix(text.starts_with("--") ? 2 : 1);
  return text;
}

bool CommandLine::TakeFlag(std::string_view name) {
  return std::erase_if(words_, [&](const Word& word) { return OptionIn(word) == name; }) > 0;
}

std::optional<std::string> CommandLine::TakeOption(std::string_view name) {
  for (auto word = words_.begin(); word != words_.end(); ++word) {
    const std::string_view option = OptionIn(*word).value_or("");
    if (option.substr(0, option.find('=')) != name) continue;
    const bool joined = option.size() > name.size();
    if (!joined && (word + 1 == words_.end() || !word[1].closed)) break;
    std::string value(joined ? option.substr(name.size() + 1) : word[1].text);
    words_.erase(word, word + (joined ? 1 : 2));
    return value;
  }
  return std::nullopt;
}

absl::StatusOr<std::vector<std::string>> CommandLine::TakeWords(size_t min, size_t max,
                                                                std::string_view usage) {
  std::vector<std::string> texts;
  for (const Word& word : words_) {
    const std::string_view fault = !word.closed     ? "this quote is never closed"
                                   : OptionIn(word) ? "this option is unknown or lacks its value"
                                   : texts.size() == max ? "this is one word too many"
                                                         : "";
    if (!fault.empty())
      return At(word.span, Error(ErrorCode::kSyntax, "{}; usage: {}", fault, usage));
    texts.push_back(word.text);
  }
  if (texts.size() < min) return Error(ErrorCode::kSyntax, "usage: {}", usage);
  return texts;
}

std::optional<std::string> CommandLine::TakeQuery() {
  // The first word is the file's name, whatever it looks like.
  for (size_t i = 1; i < words_.size(); ++i) {
    const std::string word = FoldName(FirstWord(words_[i].text));
    if (word != "select" && word != "with" && word != "values") continue;
    if (words_[i].quoted && word.size() < words_[i].text.size() &&
        words_[i].text[word.size()] == ' ') {
      std::string query = std::move(words_[i].text);
      words_.erase(words_.begin() + static_cast<ptrdiff_t>(i));
      return query;
    }
    if (words_[i].quoted || i + 1 == words_.size()) continue;
    const size_t offset = words_[i].span.offset;
    words_.resize(i);
    return std::string(text_.substr(offset));
  }
  return std::nullopt;
}

std::string CommandLine::TakeLastWord() {
  if (words_.empty() || OptionIn(words_.back()) || !words_.back().closed) return "";
  std::string word = std::move(words_.back().text);
  words_.pop_back();
  return word;
}

absl::StatusOr<std::string> CommandLine::TakePath(std::string_view usage) {
  const bool bare = !words_.empty() && !words_[0].quoted;
  ASSIGN_OR_RETURN(const std::vector<std::string> words, TakeWords(1, bare ? SIZE_MAX : 1, usage));
  if (!bare) return ExpandHome(words[0]);
  const size_t begin = words_[0].span.offset;
  const Span last = words_.back().span;
  return ExpandHome(std::string(text_.substr(begin, last.offset + last.length - begin)));
}

std::string ExpandHome(const std::string& path) {
  const char* home = std::getenv("HOME");
  return path.starts_with("~/") && home != nullptr ? home + path.substr(1) : path;
}

}  // namespace minisql
