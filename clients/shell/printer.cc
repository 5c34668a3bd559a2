#include "clients/shell/printer.h"

#include <unistd.h>

#include <algorithm>
#include <utility>

#include "base/text/utf8.h"
#include "clients/files/display.h"
#include "clients/files/value_text.h"
#include "frontend/parser/quote.h"

namespace minisql {
namespace {

// How much of a long line is shown on each side of an error.
constexpr size_t kContextCharacters = 60;

void AppendDuration(std::string* out, int64_t micros) {
  const bool seconds = micros >= 1'000'000;
  const int64_t thousandths = seconds ? micros / 1000 : micros;
  AppendPlain(out, Value::Int(thousandths / 1000));
  out->push_back('.');
  for (const int unit : {100, 10, 1})
    out->push_back(static_cast<char>('0' + thousandths / unit % 10));
  out->append(seconds ? " s" : " ms");
}

std::string SourceText(std::string_view text) {
  std::string spaced(text);
  std::replace(spaced.begin(), spaced.end(), '\t', ' ');
  return Printable(spaced);
}

std::string DescribePlace(const Place& place, const Palette& palette) {
  std::string text;
  if (!place.file.empty()) {
    text = fmt::format("  --> {}:{}:{}\n", Printable(place.file), place.line, place.column);
  } else if (place.line > 1) {
    text = fmt::format("  --> line {}, column {}\n", place.line, place.column);
  }
  if (place.source.empty()) return text;

  std::string_view before = place.source.substr(0, place.culprit.offset);
  const std::string_view rest = place.source.substr(before.size());
  const size_t extra = std::max(CountCharacters(before), kContextCharacters) - kContextCharacters;
  before.remove_prefix(FirstCharacters(before, extra).size());
  const std::string_view after = FirstCharacters(rest, 2 * kContextCharacters);
  const std::string start = (extra > 0 ? "..." : "") + SourceText(before);
  const size_t carets = DisplayWidth(SourceText(after.substr(0, place.culprit.length)));
  return fmt::format("{}   | {}{}{}\n   | {}{}\n", text, start, SourceText(after),
                     after.size() < rest.size() ? "..." : "", std::string(DisplayWidth(start), ' '),
                     palette.Red(std::string(std::max<size_t>(carets, 1), '^')));
}

void AppendJsonError(std::string* out, const absl::Status& status, const Place& place) {
  out->append(fmt::format(R"("error":{{"code":"{}","message":)", NameOf(CodeOf(status))));
  AppendJsonString(out, MessageOf(status));
  if (place.line != 0) {
    out->append(fmt::format(R"(,"line":{},"column":{})", place.line, place.column));
  }
  if (!place.file.empty() && !place.file.starts_with('<')) {
    AppendJsonString(&out->append(R"(,"file":)"), place.file);
  }
  out->append("}}\n");
}

}  // namespace

Printer::Printer(Format format)
    : settings_{.format = format},
      out_(destination_.output()),
      err_(STDERR_FILENO, "standard error"),
      err_palette_(STDERR_FILENO),
      table_(&out_.text(), destination_.palette()) {}

bool Printer::for_people() const {
  return settings_.format == Format::kTable || settings_.format == Format::kLine;
}

void Printer::Begin(std::span<const std::string> columns) {
  reply_ = Reply::kRows;
  rows_ = 0;
  std::string& out = out_.text();
  const size_t start = out.size();
  if (for_people()) {
    table_.Begin(columns, destination_.on_terminal() ? TerminalWidth(STDOUT_FILENO) : 0,
                 vertical_ || settings_.format == Format::kLine);
  } else if (settings_.format == Format::kJson) {
    out.append(R"({"columns":[)");
    for (size_t i = 0; i < columns.size(); ++i) {
      if (i > 0) out.push_back(',');
      AppendJsonString(&out, columns[i]);
    }
    out.append(R"(],"rows":[)");
  } else if (settings_.format == Format::kMarkdown) {
    BeginMarkdown(columns);
    EscapeForTerminal(start);
  } else if (settings_.format == Format::kInsert) {
    BeginInserts(columns);
  } else if (settings_.headers && settings_.format != Format::kList) {
    AppendCsvHeader(&out, columns, {.separator = settings_.format == Format::kTabs ? '\t' : ','});
    EscapeForTerminal(start);
  } else if (settings_.headers) {
    for (const std::string& column : columns) out.append(column).push_back('|');
    out.back() = '\n';
    EscapeForTerminal(start);
  }
}

void Printer::BeginMarkdown(std::span<const std::string> columns) {
  row_.clear();
  for (const std::string& column : columns) row_.push_back(Value::Text(column));
  AppendMarkdownRow(&out_.text(), row_);
  for (size_t i = 0; i < columns.size(); ++i) out_.text().append("| --- ");
  out_.text().append("|\n");
}

void Printer::BeginInserts(std::span<const std::string> columns) {
  insert_ = "INSERT INTO " + QuoteName(settings_.table);
  if (settings_.headers) {
    insert_.push_back('(');
    for (const std::string& column : columns) insert_.append(QuoteName(column)).push_back(',');
    insert_.back() = ')';
  }
  insert_.append(" VALUES(");
}

std::span<const Value> Printer::WithNullText(std::span<const Value> row) {
  const std::optional<std::string>& text = settings_.null_text;
  if (!text || (text->empty() && !for_people()) || settings_.format == Format::kJson ||
      settings_.format == Format::kInsert)
    return row;
  row_.assign(row.begin(), row.end());
  std::ranges::replace_if(row_, &Value::is_null, Value::Text(*text));
  return row_;
}

absl::Status Printer::Add(std::span<const Value> row) {
  row = WithNullText(row);
  std::string& out = out_.text();
  const size_t start = out.size();
  switch (settings_.format) {
    case Format::kTable:
    case Format::kLine:
      table_.Add(row);
      break;
    case Format::kJson:
      out.append(rows_ == 0 ? "[" : ",[");
      for (const Value value : row) {
        AppendJson(&out, value);
        out.push_back(',');
      }
      out.back() = ']';
      break;
    case Format::kCsv:
    case Format::kTabs:
      AppendCsvRow(&out, row, {.separator = settings_.format == Format::kTabs ? '\t' : ','});
      EscapeForTerminal(start);
      break;
    case Format::kList:
      for (const Value value : row) {
        AppendPlain(&out, value);
        out.push_back('|');
      }
      out.back() = '\n';
      EscapeForTerminal(start);
      break;
    case Format::kMarkdown:
      AppendMarkdownRow(&out, row);
      EscapeForTerminal(start);
      break;
    case Format::kInsert:
      AppendInsert(&out, insert_, row);
      out.push_back('\n');
      EscapeForTerminal(start);
      break;
  }
  ++rows_;
  return DrainIfFull();
}

void Printer::PageIfLong() {
  if (const absl::Status status = destination_.PageIfLong(); !status.ok()) Warn(MessageOf(status));
}

absl::Status Printer::DrainIfFull() {
  if (out_.full()) PageIfLong();
  return out_.DrainIfFull();
}

void Printer::EndPaging() {
  if (destination_.pager_left()) CloseReply();
  PageIfLong();
  destination_.EndPaging();
}

void Printer::EscapeForTerminal(size_t from) {
  if (!destination_.on_terminal()) return;
  const std::string raw = out_.text().substr(from);
  out_.text().resize(from);
  AppendPrintable(&out_.text(), raw, Layout::kKeep);
}

void Printer::BeginLines(const std::string& column) {
  if (settings_.format == Format::kJson) {
    Begin({&column, 1});
  } else {
    reply_ = Reply::kLines;
  }
}

absl::Status Printer::AddLine(std::string_view line) {
  if (settings_.format == Format::kJson) {
    const Value text = Value::Text(line);
    return Add({&text, 1});
  }
  const size_t start = out_.text().size();
  out_.text().append(line).push_back('\n');
  EscapeForTerminal(start);
  return DrainIfFull();
}

void Printer::AddJson(std::string_view line) {
  reply_ = Reply::kJson;
  out_.text().append(line);
}

Printer::Reply Printer::CloseReply() {
  if (reply_ == Reply::kRows && for_people()) table_.End();
  if (reply_ == Reply::kRows && settings_.format == Format::kJson) out_.text().push_back(']');
  vertical_ = false;
  return std::exchange(reply_, Reply::kNone);
}

void Printer::Succeed(uint64_t changes, int64_t micros) {
  const bool had_rows = CloseReply() == Reply::kRows;
  std::string& out = out_.text();
  if (settings_.format == Format::kJson) {
    if (!had_rows)
      AppendPlain(&out.append(R"({"changes":)"), Value::Int(static_cast<int64_t>(changes)));
    out.append("}\n");
  }
  if (for_people()) {
    const uint64_t count = had_rows ? rows_ : changes;
    if (!had_rows) out.append(count == 0 ? "OK" : "OK, ");
    if (had_rows || count > 0) {
      AppendPlain(&out, Value::Int(static_cast<int64_t>(count)));
      out.append(count == 1 ? " row" : " rows").append(had_rows ? "" : " changed");
    }
    if (shows_time()) {
      AppendDuration(&out.append(" ("), micros);
      out.push_back(')');
    }
    out.push_back('\n');
  } else if (shows_time()) {
    std::string line = "time: ";
    AppendDuration(&line, micros);
    Note(line);
  }
}

void Printer::Done() {
  const Reply reply = CloseReply();
  if (settings_.format != Format::kJson || reply == Reply::kJson) return;
  out_.text().append(reply == Reply::kRows ? "}\n" : "{\"changes\":0}\n");
}

void Printer::Fail(const absl::Status& status, const Place& place) {
  const bool had_rows = CloseReply() == Reply::kRows;
  if (settings_.format == Format::kJson && out_.status().ok()) {
    AppendJsonError(&out_.text().append(had_rows ? "," : "{"), status, place);
  } else if (!out_.reader_left()) {
    WriteToErr(fmt::format("{} {}\n{}", err_palette_.Red("error:"),
                           Printable(MessageOf(status), Layout::kKeep),
                           DescribePlace(place, err_palette_)));
  }
}

void Printer::Note(std::string_view text) {
  const std::string line = Printable(text) + '\n';
  if (for_people()) {
    out_.text().append(line);
  } else {
    WriteToErr(line);
  }
}

void Printer::Warn(std::string_view text) {
  WriteToErr(fmt::format("{} {}\n", err_palette_.Yellow("warning:"), Printable(text)));
}

void Printer::WriteToErr(std::string_view text) {
  // Both may go to one screen or file, and must keep their order. A failure stays in the Output.
  destination_.EndPaging();
  out_.Drain().IgnoreError();
  err_.text().append(text);
  err_.Drain().IgnoreError();
}

}  // namespace minisql
