#include "frontend/plan/print.h"

#include <algorithm>
#include <utility>

#include "frontend/plan/print_expr.h"

namespace minisql::plan {
namespace {

std::string TextOfTable(const bound::Source& table) {
  if (table.name == table.table->name) return std::string(table.name);
  return fmt::format("{} AS {}", table.table->name, table.name);
}

bool Reads(const Scan& scan, Slot slot) {
  return std::ranges::count(scan.slots, slot) != 0 ||
         std::ranges::count(scan.conditions, scan.source->slots.position(slot),
                            &Condition::column) != 0;
}

// "t using index i (a = 1) where b > 2".
std::string TextOfAccess(const Scan& scan) {
  const Table& table = *scan.source->table;
  std::string text = TextOfTable(*scan.source);
  if (scan.index != 0) {
    const bool covering =
        IsCovering(*scan.source, scan.index, [&](Slot slot) { return Reads(scan, slot); });
    text += fmt::format(" using {}index {}", covering ? "covering " : "",
                        table.indexes[scan.index].name);
  } else if (!scan.seek.empty()) {
    text += table.has_row_number ? " using rowid" : " using primary key";
  }
  if (!scan.seek.empty()) {
    const auto print = [](const SeekColumn& column) { return TextOf(*column.restriction); };
    text += fmt::format(" ({})", ListText(scan.seek, ", ", print));
  }
  if (scan.reverse) text += " backwards";
  if (scan.conditions.empty()) return text;
  const auto print = [](const Condition& condition) { return TextOf(*condition.term); };
  return text + " where " + ListText(scan.conditions, " AND ", print);
}

std::string TextOfJoin(std::string_view method, const Pairing& pairing, std::string_view detail) {
  const char* side = pairing.kind == ast::JoinKind::kInner  ? ""
                     : pairing.kind == ast::JoinKind::kLeft ? " left"
                                                            : " full";
  return fmt::format("{}{} join{}{}", method, side, detail,
                     pairing.terms.empty() ? "" : " if " + TextOfTerms(pairing.terms));
}

std::string TextOfCall(const bound::Aggregate& call, std::string_view arguments) {
  std::vector<SortKey> order;
  for (const bound::OrderTerm& term : call.order) order.push_back(KeyOf(term));
  return fmt::format("{}({}{}{})", call.name, call.distinct ? "DISTINCT " : "", arguments,
                     order.empty() ? "" : " ORDER BY " + TextOf(order));
}

std::string TextOfBound(const bound::WindowFrame::Bound& bound) {
  if (bound.edge == ast::FrameEdge::kCurrent) return "current row";
  return (bound.offset != nullptr ? TextOf(*bound.offset) : "unbounded") +
         (bound.edge < ast::FrameEdge::kCurrent ? " preceding" : " following");
}

// "sum(a) rows 2 preceding to current row". It leaves out the default frame.
std::string TextOfWindowCall(const bound::WindowCall& call) {
  constexpr std::string_view kUnits[] = {"range", "rows", "groups"};
  constexpr std::string_view kExclusions[] = {"", " without current row", " without group",
                                              " without ties"};
  const auto print = [](const bound::Expr* argument) { return TextOf(*argument); };
  const bool is_star =
      call.function == bound::WindowFunction::kAggregate && call.call.arguments.empty();
  std::string text =
      TextOfCall(call.call, is_star ? "*" : ListText(call.call.arguments, ", ", print));
  const bound::WindowFrame& frame = call.frame;
  if (frame.unit != ast::FrameUnit::kRange || frame.start.edge != ast::FrameEdge::kFirst ||
      frame.end.edge != ast::FrameEdge::kCurrent) {
    text += fmt::format(" {} {} to {}", kUnits[static_cast<size_t>(frame.unit)],
                        TextOfBound(frame.start), TextOfBound(frame.end));
  }
  return text.append(kExclusions[static_cast<size_t>(frame.exclusion)]);
}

std::string Describe(const Scan& scan) {
  return (scan.seek.empty() ? "Scan " : "Search ") + TextOfAccess(scan);
}
std::string Describe(const SystemScan& scan) { return "Scan " + TextOfTable(*scan.source); }
std::string Describe(const SharedScan& scan) {
  return fmt::format("Materialized {}", scan.source->name);
}
std::string Describe(const WorkingScan& scan) {
  return fmt::format("Queued rows of {}", scan.source->name);
}
std::string Describe(const GivenScan&) { return "Given rows"; }
std::string Describe(const Values& values) {
  const size_t count = values.slots.count == 0 ? 1 : values.values.size() / values.slots.count;
  return count == 1 ? "One row" : fmt::format("Values, {} rows", count);
}
std::string Describe(const Filter& filter) {
  const bool varies = std::ranges::any_of(filter.terms, &bound::Expr::varies);
  return (varies ? "Filter " : "Only if ") + TextOfTerms(filter.terms);
}
std::string Describe(const Project&) { return ""; }
std::string Describe(const Derived& derived) {
  return fmt::format("Subquery {}",
                     derived.source->name.empty() ? "in FROM" : derived.source->name);
}
std::string Describe(const Grouping& grouping) {
  std::string text = grouping.keys.empty() ? "Aggregate" : "Hash aggregate";
  for (const bound::Aggregate& aggregate : grouping.aggregates) {
    text += &aggregate == grouping.aggregates.data() ? " " : ", ";
    text +=
        TextOfCall(aggregate, aggregate.arguments.empty() ? "*" : TextOf(*aggregate.arguments[0]));
  }
  if (grouping.sets.empty())
    return grouping.keys.empty() ? text : text + " by " + TextOf(grouping.keys);
  return text + " by sets " + ListText(grouping.sets, ", ", [&](int64_t lacks) {
           std::vector<SortKey> keys;
           for (size_t i = 0; i + 1 < grouping.keys.size(); ++i) {
             if ((lacks >> i & 1) == 0) keys.push_back(grouping.keys[i]);
           }
           return "(" + TextOf(keys) + ")";
         });
}
std::string Describe(const Window& window) {
  std::string text = "Window " + ListText(window.calls, ", ", TextOfWindowCall);
  if (!window.partition.empty()) text += " partition by " + TextOf(window.partition);
  return window.order.empty() ? text : text + " order by " + TextOf(window.order);
}
std::string Describe(const Distinct&) { return "Distinct"; }
std::string Describe(const Sort& sort) {
  if (sort.unique) return "Sort and drop duplicates";
  return (sort.limit != LimitId::kNone ? "Top-N sort by " : "Sort by ") + TextOf(sort.keys);
}
std::string Describe(const Limit& limit) {
  return "Limit " + TextOf(*limit.count) +
         (limit.offset != nullptr ? " offset " + TextOf(*limit.offset) : "");
}
std::string Describe(const Append&) { return "Append"; }
std::string Describe(const SetTest& test) { return test.except ? "Except" : "Intersect"; }
std::string Describe(const Recursion& recursion) {
  return fmt::format("Recurse{}{}", recursion.distinct_keys.empty() ? "" : " without duplicates",
                     recursion.order.empty() ? "" : " by " + TextOf(recursion.order));
}
std::string Describe(const Join& join) {
  if (join.keys == nullptr) return TextOfJoin("Nested loop", join.pairing, "");
  const HashKeys& keys = *join.keys;
  std::string text;
  for (size_t i = 0; i < keys.left.size(); ++i) {
    text += fmt::format(" {} {} {} {}", i == 0 ? "on" : "AND", TextOf(*keys.left[i].expr),
                        keys.null_matches[i] ? "IS" : "=", TextOf(keys.right.subspan(i, 1)));
  }
  return TextOfJoin("Hash", join.pairing, text);
}
std::string Describe(const LookupJoin& join) {
  std::string text;
  for (const Scan& branch : join.branches)
    text += (text.empty() ? " " : " or ") + TextOfAccess(branch);
  return TextOfJoin("Lookup", join.pairing, text);
}
std::string Describe(const FunctionJoin& join) {
  const bound::Source& source = *join.source;
  const auto print = [](const bound::Expr* argument) { return TextOf(*argument); };
  std::string text =
      fmt::format(" {}({})", source.function->name, ListText(source.arguments, ", ", print));
  if (source.name != source.function->name) text += fmt::format(" AS {}", source.name);
  return TextOfJoin("Function", join.pairing, text);
}

class Drawing {
 public:
  // A step that is still to be drawn. `lead` starts its own line, and `indent` those below it.
  struct Branch {
    const Step* step;
    std::string lead;
    std::string indent;
  };

  Drawing(const Plan& plan, absl::FunctionRef<std::string(const Step&)> note)
      : plan_(plan), note_(note), is_shown_(plan.shared.size()) {}

  // It does not recurse, since a plan may be deeper than the stack allows.
  void Draw(Branch root, std::vector<std::string>* lines) {
    for (std::vector<Branch> waiting = {std::move(root)}; !waiting.empty();) {
      const auto [step, lead, indent] = std::move(waiting.back());
      waiting.pop_back();
      const std::string text =
          std::visit([](const auto& operation) { return Describe(operation); }, step->operation);
      if (text.empty()) {
        waiting.push_back({step->input(), lead, indent});
        continue;
      }
      lines->push_back(lead + text + note_(*step));
      const Inputs inputs = InputsToShow(*step);
      for (size_t i = inputs.size(); i-- > 0;) {
        const bool last = i + 1 == inputs.size();
        waiting.push_back(
            {inputs[i], indent + (last ? "└─ " : "├─ "), indent + (last ? "   " : "│  ")});
      }
    }
  }

 private:
  // The first reader of a common table shows its plan.
  Inputs InputsToShow(const Step& step) {
    const SharedScan* scan = step.As<SharedScan>();
    if (scan == nullptr || is_shown_[scan->source->select->number]) return step.inputs;
    is_shown_[scan->source->select->number] = true;
    return plan_.shared.subspan(scan->source->select->number, 1);
  }

  const Plan& plan_;
  absl::FunctionRef<std::string(const Step&)> note_;
  std::vector<bool> is_shown_;
};

}  // namespace

std::vector<std::string> Print(const Plan& plan, absl::FunctionRef<std::string(const Step&)> note) {
  std::vector<std::string> lines;
  Drawing drawing(plan, note);
  if (plan.root != nullptr) drawing.Draw({plan.root, "", ""}, &lines);
  for (const auto [subquery, root] : plan.subqueries) {
    if (root == nullptr) continue;
    lines.push_back(fmt::format("Subquery {}, run {}", subquery->number + 1,
                                subquery->select->correlated ? "for each row" : "once"));
    drawing.Draw({root, "└─ ", "   "}, &lines);
  }
  return lines;
}

}  // namespace minisql::plan
