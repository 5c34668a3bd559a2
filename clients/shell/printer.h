// All that the shell shows: results, counts and errors, in each format.

#ifndef MINISQL_CLIENTS_SHELL_PRINTER_H_
#define MINISQL_CLIENTS_SHELL_PRINTER_H_

#include <cstddef>
#include <cstdint>
#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "base/error.h"
#include "clients/client/client.h"
#include "clients/files/output.h"
#include "clients/shell/destination.h"
#include "clients/shell/table_writer.h"
#include "clients/shell/terminal.h"

namespace minisql {

enum class Format : uint8_t { kTable, kCsv, kJson, kLine, kList, kTabs, kMarkdown, kInsert };

// Where in a script an error is.
struct Place {
  std::string_view file;  // Empty for what was typed.
  size_t line = 0;        // Zero if the error has no place.
  size_t column = 0;
  // The text of that line, and the part of it to point at. Empty if it must not be shown.
  std::string_view source;
  Span culprit;
};

// A reply is any number of rows or lines, and then exactly one of Succeed(), Done() and Fail().
// In JSON that makes one line.
class Printer final : public RowSink {
 public:
  struct Settings {
    Format format = Format::kTable;
    bool headers = true;
    // Unless it is set, only tables for people show the time.
    std::optional<bool> timer;
    // Unless it is set, NULL is "NULL" for people, and else nothing. JSON and SQL have their own.
    std::optional<std::string> null_text;
    // For Format::kInsert.
    std::string table;
  };

  explicit Printer(Format format);

  Settings& settings() { return settings_; }
  Destination& destination() { return destination_; }
  Output& out() { return out_; }
  Output& err() { return err_; }

  bool shows_time() const { return settings_.timer.value_or(for_people()); }

  // For the next reply only.
  void ShowVertically() { vertical_ = true; }

  void Begin(std::span<const std::string> columns) override;
  absl::Status Add(std::span<const Value> row) override;

  // A reply of plain text. In JSON it is a result set with that one column.
  void BeginLines(const std::string& column);
  absl::Status AddLine(std::string_view line);
  // A reply that is a line of JSON already, in every format.
  void AddJson(std::string_view line);

  // Ends the reply of a statement.
  void Succeed(uint64_t changes, int64_t micros);
  // Ends the reply of a command, without a count or a time.
  void Done();
  void Fail(const absl::Status& status, const Place& place = {});

  // Shows the rest of a reply that may be long, and waits until the user has read it.
  void EndPaging();

  // Remarks for people. They go to standard error if a program may be reading standard output.
  void Note(std::string_view text);
  void Warn(std::string_view text);

 private:
  enum class Reply : uint8_t { kNone, kRows, kLines, kJson };

  bool for_people() const;
  // Finishes the rows or lines. In JSON, the line's object stays open.
  Reply CloseReply();
  std::span<const Value> WithNullText(std::span<const Value> row);
  void BeginMarkdown(std::span<const std::string> columns);
  void BeginInserts(std::span<const std::string> columns);
  void PageIfLong();
  absl::Status DrainIfFull();
  void EscapeForTerminal(size_t from);
  void WriteToErr(std::string_view text);

  Settings settings_;
  Destination destination_;
  Output& out_;
  Output err_;
  const Palette err_palette_;
  TableWriter table_;
  std::vector<Value> row_;
  std::string insert_;  // What comes before each row's values.
  Reply reply_ = Reply::kNone;
  bool vertical_ = false;
  uint64_t rows_ = 0;
};

}  // namespace minisql

#endif  // MINISQL_CLIENTS_SHELL_PRINTER_H_
