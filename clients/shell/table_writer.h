// Rows for people: in a box, or one value to a line.
//
//   +----+------+      -- row 1 --
//   | id | name |        id: 1
//   +----+------+      name: Ann
//   |  1 | Ann  |
//   +----+------+

#ifndef MINISQL_CLIENTS_SHELL_TABLE_WRITER_H_
#define MINISQL_CLIENTS_SHELL_TABLE_WRITER_H_

#include <cstddef>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "base/value.h"
#include "clients/shell/terminal.h"

namespace minisql {

// Measures a block of rows before it writes them, so its memory is bounded. Columns only ever
// widen; a rule marks where a later block needs more room. Nothing is cut off: values wrap to fit
// the screen, and rows with too many columns for it are written vertically.
class TableWriter {
 public:
  // Appends to `out`. Both must outlive it.
  TableWriter(std::string* out, const Palette& palette) : out_(out), palette_(palette) {}

  // A `screen_width` of zero is no limit.
  void Begin(std::span<const std::string> columns, size_t screen_width, bool vertical);
  void Add(std::span<const Value> row);
  void End();

 private:
  enum class Style : uint8_t { kText, kNumber, kNull, kName };

  struct Cell {
    std::string text;
    size_t width;
    Style style;
  };

  std::vector<size_t> FitWidths() const;
  void WriteBlock();
  void WriteRule();
  void WriteRow(std::span<const Cell> row);
  void WriteVertically(std::span<const Cell> row);
  void WriteText(std::string_view text, Style style);

  std::string* out_;
  const Palette& palette_;
  size_t screen_width_ = 0;
  bool vertical_ = false;
  size_t rows_written_ = 0;
  std::vector<Cell> header_;
  std::vector<Cell> block_;
  size_t block_bytes_ = 0;
  std::vector<size_t> wanted_;  // The widest value of each column so far.
  std::vector<size_t> widths_;  // As drawn; empty until the box is open.
};

}  // namespace minisql

#endif  // MINISQL_CLIENTS_SHELL_TABLE_WRITER_H_
