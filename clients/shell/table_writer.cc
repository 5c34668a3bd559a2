#include "clients/shell/table_writer.h"

#include <fmt/core.h>

#include <algorithm>
#include <numeric>
#include <utility>

#include "base/limits.h"
#include "clients/files/display.h"
#include "clients/files/value_text.h"

namespace minisql {
namespace {

constexpr size_t kBlockCells = 50'000;
constexpr size_t kBlockBytes = 1 * kMiB;
// Values wrapped more narrowly than this are harder to read than vertical rows.
constexpr size_t kMinWrappedWidth = 8;
// Away from a screen a longer value juts out of the box, so that it does not pad all the others.
constexpr size_t kMaxPaddedWidth = 200;

// Removes and returns the first line of wrapped text, broken after a space if one is near.
std::string_view TakeLine(std::string_view* text, size_t width) {
  std::string_view line = StartThatFits(*text, width);
  const size_t space = line.rfind(' ');
  if (line.size() < text->size() && space != std::string_view::npos && space >= line.size() / 2) {
    line = line.substr(0, space + 1);
  }
  text->remove_prefix(line.size());
  return line;
}

}  // namespace

void TableWriter::Begin(std::span<const std::string> columns, size_t screen_width, bool vertical) {
  screen_width_ = screen_width;
  vertical_ = vertical;
  rows_written_ = 0;
  header_.clear();
  wanted_.clear();
  widths_.clear();
  for (const std::string& column : columns) {
    std::string name = Printable(column);
    wanted_.push_back(DisplayWidth(name));
    header_.push_back({std::move(name), wanted_.back(), Style::kName});
  }
}

void TableWriter::Add(std::span<const Value> row) {
  for (size_t i = 0; i < row.size(); ++i) {
    const Value value = row[i];
    Cell& cell = block_.emplace_back();
    cell.style = value.is_null() ? Style::kNull : value.is_number() ? Style::kNumber : Style::kText;
    if (value.is_null()) {
      cell.text = "NULL";
    } else if (value.is_text()) {
      AppendPrintable(&cell.text, value.bytes());
    } else {
      AppendPlain(&cell.text, value);
    }
    cell.width = DisplayWidth(cell.text);
    wanted_[i] = std::max(wanted_[i], cell.width);
    block_bytes_ += cell.text.size();
  }
  if (block_.size() >= kBlockCells || block_bytes_ >= kBlockBytes) WriteBlock();
}

void TableWriter::End() {
  if (!block_.empty() || widths_.empty()) WriteBlock();
  if (!vertical_ && rows_written_ > 0) WriteRule();
}

// Narrows the widest columns first. Empty if they cannot fit.
std::vector<size_t> TableWriter::FitWidths() const {
  const auto capped = [&](size_t cap) {
    std::vector<size_t> widths = wanted_;
    for (size_t& width : widths) width = std::min(width, cap);
    return widths;
  };
  if (screen_width_ == 0) return capped(kMaxPaddedWidth);
  const size_t frame = 3 * wanted_.size() + 1;
  for (size_t cap = screen_width_; cap >= kMinWrappedWidth; --cap) {
    std::vector<size_t> widths = capped(cap);
    if (std::accumulate(widths.begin(), widths.end(), frame) <= screen_width_) return widths;
  }
  return {};
}

void TableWriter::WriteBlock() {
  if (!vertical_) {
    std::vector<size_t> widths = FitWidths();
    const bool open = !widths_.empty();
    vertical_ = widths.empty();
    if (vertical_ && open) WriteRule();
    if (!vertical_ && widths != widths_) {
      widths_ = std::move(widths);
      WriteRule();
      if (!open) {
        WriteRow(header_);
        WriteRule();
      }
    }
  }
  for (size_t i = 0; i < block_.size(); i += header_.size()) {
    const auto row = std::span(block_).subspan(i, header_.size());
    ++rows_written_;
    vertical_ ? WriteVertically(row) : WriteRow(row);
  }
  block_.clear();
  block_bytes_ = 0;
}

void TableWriter::WriteRule() {
  for (const size_t width : widths_) out_->append("+").append(width + 2, '-');
  out_->append("+\n");
}

void TableWriter::WriteText(std::string_view text, Style style) {
  if (style == Style::kName) {
    out_->append(palette_.Bold(text));
  } else if (style == Style::kNull) {
    out_->append(palette_.Faint(text));
  } else {
    out_->append(text);
  }
}

void TableWriter::WriteRow(std::span<const Cell> row) {
  std::vector<std::string_view> rest;
  rest.reserve(row.size());
  for (const Cell& cell : row) rest.emplace_back(cell.text);
  for (bool more = true; more;) {
    more = false;
    for (size_t i = 0; i < row.size(); ++i) {
      const std::string_view line =
          screen_width_ == 0 ? std::exchange(rest[i], {}) : TakeLine(&rest[i], widths_[i]);
      const size_t width = line.size() == row[i].text.size() ? row[i].width : DisplayWidth(line);
      const size_t padding = widths_[i] - std::min(width, widths_[i]);
      const size_t before = row[i].style == Style::kNumber ? padding : 0;
      out_->append("|").append(1 + before, ' ');
      WriteText(line, row[i].style);
      out_->append(1 + padding - before, ' ');
      more |= !rest[i].empty();
    }
    out_->append("|\n");
  }
}

void TableWriter::WriteVertically(std::span<const Cell> row) {
  size_t name_width = 0;
  for (const Cell& name : header_) name_width = std::max(name_width, name.width);
  name_width = std::min(name_width, screen_width_ == 0 ? kMaxPaddedWidth : screen_width_ / 2);
  out_->append(palette_.Faint(fmt::format("-- row {} --", rows_written_))).push_back('\n');
  for (size_t i = 0; i < row.size(); ++i) {
    out_->append(name_width - std::min(name_width, header_[i].width), ' ');
    WriteText(header_[i].text, Style::kName);
    out_->append(": ");
    WriteText(row[i].text, row[i].style);
    out_->push_back('\n');
  }
}

}  // namespace minisql
