#include "clients/files/tree_drawing.h"

#include <algorithm>
#include <cmath>
#include <unordered_map>
#include <vector>

#include "base/text/number.h"
#include "base/text/utf8.h"
#include "clients/files/display.h"
#include "clients/files/value_text.h"
#include "proto/sql.pb.h"

namespace minisql {
namespace {

using common::TreeNode;

// The index gives no more at a time.
constexpr uint32_t kMaxJsonNodes = 10'000;
constexpr uint32_t kMaxPictureNodes = 3'000;
constexpr uint32_t kMaxHeight = 64;

// Hands out each node once, so that not even a damaged tree leads in circles.
class Nodes {
 public:
  explicit Nodes(const sql::InspectTreeResponse& tree) {
    for (const TreeNode& node : tree.nodes()) by_page_[node.page()] = &node;
  }

  // Null if the child was not sent.
  const TreeNode* TakeChild(const TreeNode& parent, int i) {
    const auto entry = by_page_.extract(parent.children(i));
    return entry && entry.mapped()->level() + 1 == parent.level() ? entry.mapped() : nullptr;
  }

 private:
  std::unordered_map<uint32_t, const TreeNode*> by_page_;
};

void AppendJsonNode(std::string* out, Nodes& nodes, const TreeNode& node) {
  out->append(node.level() == 0 ? R"({"is_leaf":true,"keys":[)" : R"({"is_leaf":false,"keys":[)");
  for (int i = 0; i < node.keys_size(); ++i) {
    if (i > 0) out->push_back(',');
    const std::string& key = node.keys(i);
    const Value number = ParseNumber(key);
    std::string canonical;
    AppendPlain(&canonical, number);
    AppendJson(out, number.is_number() && canonical == key ? number : Value::Text(key));
  }
  out->append(R"(],"children":[)");
  int shown = 0;
  for (int i = 0; i < node.children_size(); ++i) {
    const TreeNode* child = nodes.TakeChild(node, i);
    if (child == nullptr) continue;
    if (shown++ > 0) out->push_back(',');
    AppendJsonNode(out, nodes, *child);
  }
  out->push_back(']');
  if (shown < node.children_size()) {
    out->append(fmt::format(R"(,"omitted_children":{})", node.children_size() - shown));
  }
  out->push_back('}');
}

// A node as it is drawn, or a gap that stands for several.
struct Figure {
  const TreeNode* node = nullptr;
  int first_child = 0;  // Its place among its parent's children.
  int omitted = 0;
  uint32_t level = 0;
  std::vector<std::string> cells;
  std::vector<Figure> children;
  // For SVG.
  double x = 0;
  double width = 0;
};

struct Detail {
  bool whole;
  int max_keys;
  size_t max_key_characters;
};

std::vector<std::string> KeyCells(const TreeNode& node, const Detail& detail) {
  std::vector<std::string> cells;
  const int count = node.keys_size();
  for (int i = 0; i < count; ++i) {
    if (count > detail.max_keys && i == detail.max_keys - 2) {
      cells.emplace_back("...");
      i = count - 1;
    }
    cells.push_back(Printable(Excerpt(node.keys(i), detail.max_key_characters)));
  }
  return cells;
}

// `left` and `right` tell which edges of the tree the node is on.
Figure Outline(Nodes& nodes, const TreeNode& node, const Detail& detail, bool left, bool right) {
  Figure figure{.node = &node, .level = node.level(), .cells = KeyCells(node, detail)};
  const int last = node.children_size() - 1;
  for (int i = 0; i <= last; ++i) {
    const bool wanted =
        detail.whole || (left && i <= (node.level() == 1 ? 1 : 0)) || (right && i == last);
    if (const TreeNode* child = wanted ? nodes.TakeChild(node, i) : nullptr) {
      figure.children.push_back(Outline(nodes, *child, detail, left && i == 0, right && i == last));
      figure.children.back().first_child = i;
      continue;
    }
    if (figure.children.empty() || figure.children.back().node != nullptr) {
      figure.children.push_back({.first_child = i, .level = std::max(node.level(), 1U) - 1});
    }
    Figure& gap = figure.children.back();
    ++gap.omitted;
    gap.cells = {gap.level == 0 ? Counted(gap.omitted, "more leaf", "more leaves")
                                : Counted(gap.omitted, "more subtree", "more subtrees")};
  }
  return figure;
}

int Percent(double share) { return static_cast<int>(std::lround(share * 100)); }

std::string Summary(const common::TreeShape& shape) {
  std::string text =
      fmt::format("{}, height {}, {}, {}", Counted(shape.keys(), "key", "keys"), shape.height(),
                  Counted(shape.inner_nodes(), "inner node", "inner nodes"),
                  Counted(shape.leaves(), "leaf", "leaves"));
  text += shape.max_fanout() == 0 ? fmt::format(", {}% full", Percent(shape.fill()))
                                  : fmt::format(", fan-out {}", shape.max_fanout());
  if (shape.overflow_pages() != 0) {
    text += ", " + Counted(shape.overflow_pages(), "overflow page", "overflow pages");
  }
  return text;
}

void AppendTextNode(std::string* out, const Figure& figure, const std::string& indent) {
  if (figure.node == nullptr) {
    out->append(fmt::format("... {}\n", figure.cells[0]));
    return;
  }
  out->push_back('[');
  for (size_t i = 0; i < figure.cells.size(); ++i)
    out->append(i > 0 ? " | " : "") += figure.cells[i];
  out->append(fmt::format("]  {}page {}", figure.level == 0 ? "leaf, " : "", figure.node->page()));
  if (figure.node->keys_size() > std::ssize(figure.cells)) {
    out->append(
        fmt::format(", {} keys, {}% full", figure.node->keys_size(), Percent(figure.node->fill())));
  }
  out->push_back('\n');
  for (const Figure& child : figure.children) {
    const bool last = &child == &figure.children.back();
    out->append(indent).append(last ? "└─ " : "├─ ");
    AppendTextNode(out, child, indent + (last ? "   " : "│  "));
  }
}

std::string Xml(std::string_view printable) {
  std::string xml;
  for (const char c : printable) {
    xml.append(c == '<'   ? "&lt;"
               : c == '>' ? "&gt;"
               : c == '&' ? "&amp;"
                          : std::string_view(&c, 1));
  }
  return xml;
}

class SvgPicture {
 public:
  SvgPicture(std::string_view name, const common::TreeShape& shape, Figure root)
      : title_(Printable(name)), summary_(Summary(shape)), root_(std::move(root)) {
    max_fanout_ = shape.max_fanout();
    right_ = kMargin +
             kCharacterWidth * static_cast<double>(std::max(summary_.size(), title_.size() * 2));
  }

  std::string Draw() && {
    Place(root_, kMargin);
    DrawFigure(root_);
    return fmt::format(
        R"(<svg xmlns="http://www.w3.org/2000/svg" width="{0:.0f}" height="{1:.0f}" viewBox="0 0 {0:.0f} {1:.0f}" role="img">
<title>The B+ tree of {2}</title>
<style>
text {{ font: 13px "DejaVu Sans Mono", Menlo, Consolas, monospace; fill: #1f2937; text-anchor: middle }}
.title {{ font-size: 17px; font-weight: bold; text-anchor: start }}
.summary {{ fill: #4b5563; text-anchor: start }}
.note {{ font-size: 10px; fill: #4b5563 }}
.inner {{ fill: #dbeafe; stroke: #2563eb }}
.leaf {{ fill: #dcfce7; stroke: #15803d }}
.gap {{ fill: #f9fafb; stroke: #9ca3af; stroke-dasharray: 4 3 }}
.edge {{ fill: none; stroke: #6b7280 }}
.link {{ fill: #c2410c; stroke: #c2410c }}
</style>
<rect width="100%" height="100%" fill="white"/>
<text class="title" x="{3}" y="32">{2}</text>
<text class="summary" x="{3}" y="52">{4}</text>
{5}</svg>
)",
        right_ + kMargin, Top(0) + kNodeHeight + 44, Xml(title_), kMargin, summary_, body_);
  }

 private:
  static constexpr double kCharacterWidth = 7.9;
  static constexpr double kCellPadding = 14;
  static constexpr double kMinNodeWidth = 44;
  static constexpr double kNodeHeight = 28;
  static constexpr double kLevelHeight = 76;
  static constexpr double kSpacing = 26;
  static constexpr double kMargin = 20;

  static double CellWidth(const Figure& figure, const std::string& cell) {
    return std::max(kMinNodeWidth / static_cast<double>(figure.cells.size()),
                    kCellPadding + kCharacterWidth * static_cast<double>(DisplayWidth(cell)));
  }

  static void Shift(Figure& figure, double distance) {
    figure.x += distance;
    for (Figure& child : figure.children) Shift(child, distance);
  }

  // Lays out a subtree from `left` on, with each node centred above its children. Returns its end.
  double Place(Figure& figure, double left) {
    for (const std::string& cell : figure.cells) figure.width += CellWidth(figure, cell);
    figure.width = std::max(figure.width, kMinNodeWidth);
    double end = left - kSpacing;
    for (Figure& child : figure.children) end = Place(child, end + kSpacing);
    const double span = std::max(end - left, 0.0);
    for (Figure& child : figure.children) Shift(child, std::max(figure.width - span, 0.0) / 2);
    figure.x = left + std::max(span - figure.width, 0.0) / 2;
    end = left + std::max(span, figure.width);
    right_ = std::max(right_, end);
    return end;
  }

  double Top(uint32_t level) const { return 74 + kLevelHeight * (root_.level - level); }

  template <typename... Args>
  void Add(fmt::format_string<Args...> format, Args&&... args) {
    body_ += fmt::format(format, std::forward<Args>(args)...) + '\n';
  }

  void DrawFigure(const Figure& figure) {
    const double top = Top(figure.level);
    const std::string_view style = figure.node == nullptr ? "gap"
                                   : figure.level == 0    ? "leaf"
                                                          : "inner";
    Add(R"(<rect class="{}" x="{:.1f}" y="{}" width="{:.1f}" height="{}" rx="3"/>)", style,
        figure.x, top, figure.width, kNodeHeight);
    std::vector<double> borders = {figure.x};
    for (const std::string& cell : figure.cells) {
      const double x = borders.back();
      if (borders.size() > 1)
        Add(R"(<path class="{}" d="M{:.1f} {}v{}"/>)", style, x, top, kNodeHeight);
      Add(R"(<text x="{:.1f}" y="{}">{}</text>)", x + CellWidth(figure, cell) / 2, top + 19,
          Xml(cell));
      borders.push_back(x + CellWidth(figure, cell));
    }
    for (const Figure& child : figure.children) {
      // A child hangs from the border between the two separators that bound its keys.
      const int from_end = figure.node->children_size() - 1 - child.first_child;
      const size_t border = from_end == 0 ? borders.size() - 1
                                          : std::min<size_t>(child.first_child, borders.size() - 1);
      Add(R"(<path class="edge" d="M{:.1f} {}L{:.1f} {}"/>)", borders[border], top + kNodeHeight,
          child.x + child.width / 2, Top(child.level));
      DrawFigure(child);
    }
    if (figure.level == 0) DrawLeafDetails(figure);
    if (figure.level > 0 && figure.children.empty()) previous_leaf_ = nullptr;
  }

  void DrawLeafDetails(const Figure& leaf) {
    const double bottom = Top(0) + kNodeHeight;
    const Figure* previous = std::exchange(previous_leaf_, &leaf);
    if (previous != nullptr) {
      const double from = previous->x + previous->width + 1;
      const double to = leaf.x - 1;
      const bool gap = previous->node == nullptr || leaf.node == nullptr;
      if (gap || previous->node->next() == leaf.node->page()) DrawLink(from, to, bottom - 19);
      if (gap || leaf.node->previous() == previous->node->page()) DrawLink(to, from, bottom - 9);
    }
    if (leaf.node == nullptr) return;
    // With a fan-out, keys and not bytes decide when a leaf is full.
    const int keys = leaf.node->keys_size();
    const uint32_t capacity = max_fanout_ > 1 ? max_fanout_ - 1 : 0;
    const double fill = std::min(1.0, capacity > 0 ? 1.0 * keys / capacity : leaf.node->fill());
    Add(R"(<rect x="{:.1f}" y="{}" width="{:.1f}" height="4" fill="#e5e7eb"/>)", leaf.x, bottom + 4,
        leaf.width);
    Add(R"(<rect x="{:.1f}" y="{}" width="{:.1f}" height="4" fill="#15803d"/>)", leaf.x, bottom + 4,
        leaf.width * fill);
    Add(R"(<text class="note" x="{:.1f}" y="{}">{}</text>)", leaf.x + leaf.width / 2, bottom + 21,
        capacity > 0 ? fmt::format("{} of {}", keys, capacity)
                     : fmt::format("{}, {}%", Counted(keys, "key", "keys"), Percent(fill)));
  }

  void DrawLink(double from, double to, double y) {
    Add(R"(<path class="link" d="M{:.1f} {}H{:.1f}l{} -2.5v5l{} -2.5"/>)", from, y, to,
        from < to ? -5 : 5, from < to ? 5 : -5);
  }

  const std::string title_;
  const std::string summary_;
  Figure root_;
  uint32_t max_fanout_;
  double right_;
  const Figure* previous_leaf_ = nullptr;
  std::string body_;
};

}  // namespace

absl::StatusOr<std::string> DrawTree(Client& client, std::string_view name, TreeFormat format) {
  sql::InspectTreeResponse tree;
  RETURN_IF_ERROR(client.InspectTree(
      name, format == TreeFormat::kJson ? kMaxJsonNodes : kMaxPictureNodes, &tree));
  if (tree.nodes().empty() || tree.nodes(0).level() > kMaxHeight) {
    return Error(ErrorCode::kCorrupt, "the service sent a malformed tree");
  }
  Nodes nodes(tree);
  const TreeNode& root = tree.nodes(0);
  const uint64_t leaves = tree.shape().leaves();
  const bool few_keys = tree.shape().keys() <= 100;
  std::string text;
  switch (format) {
    case TreeFormat::kJson:
      AppendJsonNode(&text, nodes, root);
      text.push_back('\n');
      break;
    case TreeFormat::kText: {
      const Detail detail{
          .whole = leaves <= 100, .max_keys = few_keys ? 12 : 5, .max_key_characters = 20};
      text = fmt::format("{}: {}\n", Printable(name), Summary(tree.shape()));
      AppendTextNode(&text, Outline(nodes, root, detail, true, true), "");
      break;
    }
    case TreeFormat::kSvg: {
      const Detail detail{.whole = leaves <= (few_keys ? 50 : 8),
                          .max_keys = few_keys ? 12 : 4,
                          .max_key_characters = 14};
      text = SvgPicture(name, tree.shape(), Outline(nodes, root, detail, true, true)).Draw();
      break;
    }
  }
  return text;
}

}  // namespace minisql
