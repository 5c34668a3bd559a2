#include "clients/files/csv_reader.h"

#include <algorithm>

#include "base/limits.h"
#include "base/text/utf8.h"

namespace minisql {
namespace {

absl::Status CheckSize(const std::string& text, size_t line) {
  if (text.size() <= kMaxRowBytes) return absl::OkStatus();
  return Error(ErrorCode::kLimit,
               "line {}: the row is larger than the limit of {} MiB; is a quote left open?", line,
               kMaxRowBytes / kMiB);
}

size_t CountLineEnds(std::string_view text) {
  size_t count = 0;
  char previous = 0;
  for (const char c : text) {
    count += c == '\r' || (c == '\n' && previous != '\r');
    previous = c;
  }
  return count;
}

}  // namespace

std::string_view TrimField(std::string_view field) {
  constexpr std::string_view kBlanks[] = {" ",      "\t",     "\u00a0", "\u200b",
                                          "\u202f", "\u3000", "\ufeff", "\x1a"};
  const auto plain = [](char c) { return c > ' ' && c < 0x7f; };
  size_t before = 0;
  while (!field.empty() && field.size() != before && !(plain(field[0]) && plain(field.back()))) {
    before = field.size();
    for (const std::string_view blank : kBlanks) {
      if (field.starts_with(blank)) field.remove_prefix(blank.size());
      if (field.ends_with(blank)) field.remove_suffix(blank.size());
    }
  }
  return field;
}

absl::Status OnLine(size_t line, const absl::Status& status) {
  return Error(CodeOf(status), "line {}: {}", line, MessageOf(status));
}

size_t CsvRecord::CountFilled() const {
  size_t count = 0;
  for (size_t i = 0; i < size(); ++i) count += !TrimField((*this)[i]).empty();
  return count;
}

size_t CsvRecord::CountQuoted() const {
  return std::count_if(fields_.begin(), fields_.end(), [](Field field) { return field.quoted; });
}

size_t CsvRecord::FilledWidth() const {
  size_t width = size();
  while (width > 0 && TrimField((*this)[width - 1]).empty()) --width;
  return width;
}

bool CsvReader::Refill() {
  if (at_end_) return false;
  const absl::StatusOr<std::string_view> chunk = source_.Read();
  failure_ = chunk.status();
  chunk_ = chunk.value_or("");
  at_end_ = chunk_.empty();
  return !at_end_;
}

bool CsvReader::Take(char c) {
  if (Peek() != c) return false;
  chunk_.remove_prefix(1);
  return true;
}

void CsvReader::TakeLineEnd() {
  Take('\r');
  Take('\n');
  ++line_;
}

absl::Status CsvReader::SkipLines(size_t count) {
  for (; count > 0 && Peek() != kEnd; --count) {
    for (int c = Peek(); c != kEnd && c != '\n' && c != '\r'; c = Peek()) chunk_.remove_prefix(1);
    TakeLineEnd();
  }
  return failure_;
}

absl::StatusOr<bool> CsvReader::Next(CsvRecord* record) {
  record->text_.clear();
  record->fields_.clear();
  record->line_ = line_;
  const bool more = Peek() != kEnd;
  const absl::Status status = more ? ReadFields(record) : absl::OkStatus();
  RETURN_IF_ERROR(failure_);
  RETURN_IF_ERROR(status);
  const std::string_view text = record->text_;
  if (const size_t valid = ValidUtf8Prefix(text); valid != text.size()) {
    return OnLine(record->line_ + CountLineEnds(text.substr(0, valid)),
                  source_.EncodingError(text));
  }
  return more;
}

absl::Status CsvReader::ReadFields(CsvRecord* record) {
  do {
    if (record->size() == kMaxColumns) {
      return Error(ErrorCode::kLimit, "line {}: the row has more than the limit of {} columns",
                   record->line_, kMaxColumns);
    }
    while (syntax_.skip_spaces && record->size() > 0 && Take(' ')) {
    }
    const bool quoted = syntax_.quotes && Take('"');
    RETURN_IF_ERROR(quoted ? ReadQuoted(record) : ReadUnquoted(record));
    record->fields_.push_back({static_cast<uint32_t>(record->text_.size()), quoted});
    record->text_.push_back(',');
  } while (Take(syntax_.separator));
  TakeLineEnd();
  return absl::OkStatus();
}

absl::Status CsvReader::ReadUnquoted(CsvRecord* record) {
  while (!EndsField(Peek())) {
    size_t size = 1;
    while (size < chunk_.size() && !EndsField(static_cast<uint8_t>(chunk_[size]))) ++size;
    record->text_.append(chunk_.data(), size);
    chunk_.remove_prefix(size);
    RETURN_IF_ERROR(CheckSize(record->text_, record->line_));
  }
  return absl::OkStatus();
}

absl::Status CsvReader::ReadQuoted(CsvRecord* record) {
  std::string& text = record->text_;
  const size_t begin = text.size();
  while (true) {
    if (Peek() == kEnd) {
      return Error(ErrorCode::kSyntax,
                   "line {}: the quote that opens field {} is never closed; if quotes are "
                   "ordinary characters in this file, use --no-quotes",
                   line_, record->size() + 1);
    }
    const std::string_view run = chunk_.substr(0, chunk_.find('"'));
    text.append(run);
    chunk_.remove_prefix(run.size());
    RETURN_IF_ERROR(CheckSize(text, record->line_));
    if (!Take('"')) continue;
    if (!Take('"')) break;
    text.push_back('"');
  }
  while (syntax_.separator != ' ' && Take(' ')) {
  }
  if (!EndsField(Peek())) {
    return Error(ErrorCode::kSyntax,
                 "line {}: field {} goes on after its closing quote; write a quote inside quotes "
                 "as \"\", or use --no-quotes or --separator",
                 line_, record->size() + 1);
  }
  line_ += CountLineEnds(std::string_view(text).substr(begin));
  return absl::OkStatus();
}

}  // namespace minisql
