#include "catalog_svc/write/references.h"

#include <algorithm>
#include <iterator>
#include <tuple>
#include <utility>

#include "base/error_detail.h"
#include "base/key.h"
#include "base/row_encoding.h"
#include "catalog_svc/layout/message_text.h"

namespace minisql::catalog {
namespace {

// Gives nothing if one of the columns is NULL.
std::string PackReference(Row row, std::span<const uint32_t> columns) {
  std::string packed;
  for (const uint32_t column : columns) {
    if (row[column].is_null()) return "";
    AppendValue(&packed, row[column]);
  }
  return packed;
}

bool Differ(Row before, Row after, std::span<const uint32_t> columns) {
  return before.empty() || std::any_of(columns.begin(), columns.end(), [&](uint32_t column) {
           return Compare(before[column], after[column]) != 0;
         });
}

// Whether the parent row still has its key, as that key compares: 'fir' is 'Fir' under NOCASE.
bool KeepsParentKey(const Link& link, Row before, Row after) {
  return !after.empty() &&
         std::ranges::all_of(link.parent_index->own_parts(), [&](const KeyPart& part) {
           return CompareAsKeys(before[part.column], after[part.column], part.order) == 0;
         });
}

std::vector<ReferenceGroup> GroupByLink(std::vector<Reference>& references) {
  std::sort(references.begin(), references.end(), [](const auto& a, const auto& b) {
    return std::tuple(a.link->child->id(), a.link->key->id(), a.serial) <
           std::tuple(b.link->child->id(), b.link->key->id(), b.serial);
  });
  std::vector<ReferenceGroup> groups;
  for (auto begin = references.begin(); begin != references.end();) {
    const auto end = std::find_if(begin, references.end(),
                                  [&](const Reference& one) { return one.link != begin->link; });
    groups.emplace_back(begin, end);
    begin = end;
  }
  return groups;
}

absl::Status Broken(absl::Status error) {
  return FromForeignKey(WithDetail(Fault::kForeignKey, "", std::move(error)));
}

absl::Status BrokenError(const Reference& reference) {
  const Link& link = *reference.link;
  const std::vector<Value> values = UnpackReference(link, reference.values);
  const std::string in_child = Equation(*link.child, link.columns, values);
  if (link.parent == nullptr) {
    return Broken(Error(ErrorCode::kConstraint, "{}, so table {} cannot have {}",
                        MessageOf(link.problem), link.child->name(), in_child));
  }
  const std::string in_parent = Equation(*link.parent, link.parent_columns, values);
  const std::string name = link.key->name().empty() ? "" : " " + link.key->name();
  if (reference.from_parent) {
    return Broken(
        Error(ErrorCode::kConstraint,
              "FOREIGN KEY{}: the row of table {} with {} is still referred to by table {}, "
              "with {}",
              name, link.parent->name(), in_parent, link.child->name(), in_child));
  }
  return Broken(Error(ErrorCode::kConstraint,
                      "FOREIGN KEY{}: table {} cannot have {}, because table {} has no row with {}",
                      name, link.child->name(), in_child, link.parent->name(), in_parent));
}

}  // namespace

void References::Note(const LinkedTable& table, Row before, Row after) {
  for (const Link* link : table.parents) {
    if (after.empty() || !Differ(before, after, link->columns)) continue;
    std::string values = PackReference(after, link->columns);
    if (!values.empty()) suspects_.push_back({link, ++count_, std::move(values)});
  }
  for (const Link* link : table.children) {
    if (!before.empty() && !KeepsParentKey(*link, before, after)) GiveUp(*link, before, after);
  }
}

void References::GiveUp(const Link& link, Row before, Row after) {
  Reference reference = {&link, ++count_, PackReference(before, link.parent_columns), true};
  if (reference.values.empty()) return;
  const ReferenceAction action = link.action(/*on_delete=*/after.empty());
  if (action == REFERENCE_ACTION_UNSPECIFIED ||
      (defers_all_ && action == REFERENCE_ACTION_RESTRICT))
    return suspects_.push_back(std::move(reference));
  if (!after.empty()) {
    for (const uint32_t column : link.parent_columns) {
      AppendValue(&reference.replacement, after[column]);
    }
  }
  if (caller_actions_ != nullptr &&
      caller_actions_->TryToReport(link, reference.values, reference.replacement)) {
    MINISQL_ASSERT(action != REFERENCE_ACTION_RESTRICT);
    return suspects_.push_back(std::move(reference));
  }
  // The default may be the very key that is given up.
  if (action == REFERENCE_ACTION_SET_DEFAULT) suspects_.push_back(reference);
  actions_.push_back(std::move(reference));
}

absl::Status References::AddUnresolved(std::string_view unresolved) {
  for (ByteReader in(unresolved); !in.empty();) {
    uint64_t table = 0;
    uint64_t key = 0;
    uint8_t from_parent = 0;
    std::string_view values;
    if (!in.ReadVarint(&table) || !in.ReadVarint(&key) || !in.ReadByte(&from_parent) ||
        !in.ReadString(&values)) {
      return Error(ErrorCode::kInvalid, "the unresolved references are malformed");
    }
    // The table or its foreign key may have been dropped since.
    if (const Link* const link = schema_.FindLink(TableId{table}, key)) {
      suspects_.push_back({link, ++count_, std::string(values), from_parent != 0});
    }
  }
  return absl::OkStatus();
}

absl::Status References::ClearSatisfied() {
  // An action may take a parent away without leaving a suspect of its own.
  if (suspects_.empty() || !actions_.empty()) return absl::OkStatus();
  // What a parent gives up is still found before the flush, and must stay a suspect.
  const auto gained = std::partition(suspects_.begin(), suspects_.end(),
                                     [](const Reference& one) { return one.from_parent; });
  std::vector<Reference> tested(std::make_move_iterator(gained),
                                std::make_move_iterator(suspects_.end()));
  suspects_.erase(gained, suspects_.end());
  for (const ReferenceGroup group : GroupByLink(tested)) {
    ASSIGN_OR_RETURN(const std::vector<bool> found, FindParents(transaction_, group));
    for (size_t i = 0; i < group.size(); ++i) {
      if (!found[i]) suspects_.push_back(group[i]);
    }
  }
  return absl::OkStatus();
}

absl::Status References::RefuseChildren(ReferenceGroup group) {
  if (group.empty()) return absl::OkStatus();
  return ForEachChild(transaction_, group,
                      [&](size_t at, std::string_view) { return BrokenError(group[at]); });
}

absl::Status References::RunActions() {
  size_t update_rounds = 0;
  while (!actions_.empty()) {
    std::vector<Reference> round = std::exchange(actions_, {});
    // Deletes run out of rows, but updates could chase each other for ever.
    update_rounds += std::any_of(round.begin(), round.end(),
                                 [](const Reference& one) { return !one.replacement.empty(); });
    if (update_rounds > kMaxNesting) {
      return Error(ErrorCode::kLimit, "ON UPDATE actions may go at most {} deep", kMaxNesting);
    }
    for (const ReferenceGroup group : GroupByLink(round)) {
      RETURN_IF_ERROR(changes_.Flush(CallOrder::kMoreFollow));
      RETURN_IF_ERROR(Act(group));
    }
  }
  return absl::OkStatus();
}

absl::Status References::Act(ReferenceGroup group) {
  const Link& link = *group[0].link;
  MINISQL_ASSERT(changes_.empty());
  // All children are found before one changes, so that none is met twice.
  std::string keys;
  std::vector<const Reference*> causes;
  RETURN_IF_ERROR(ForEachChild(transaction_, group, [&](size_t at, std::string_view key) {
    if (link.action(group[at].replacement.empty()) == REFERENCE_ACTION_RESTRICT) {
      return BrokenError(group[at]);
    }
    AppendString(&keys, key);
    causes.push_back(&group[at]);
    return absl::OkStatus();
  }));
  return transaction_.ForEachFound(link.child->primary().tree, keys, [&](size_t at, Entry entry) {
    RETURN_IF_ERROR(ChangeChild(*causes[at], entry));
    return changes_.full() ? changes_.Flush(CallOrder::kMoreFollow) : absl::OkStatus();
  });
}

absl::Status References::ChangeChild(const Reference& action, Entry entry) {
  const Link& link = *action.link;
  const TableLayout& child = *link.child;
  Arena arena;
  std::vector<Value> before(child.width());
  RETURN_IF_ERROR(child.Decode(entry, arena, before));

  const bool deleted = action.replacement.empty();
  const ReferenceAction kind = link.action(deleted);
  MINISQL_ASSERT(kind != REFERENCE_ACTION_UNSPECIFIED && kind != REFERENCE_ACTION_RESTRICT);
  std::vector<Value> after;
  if (!deleted || kind != REFERENCE_ACTION_CASCADE) {
    std::string_view packed;
    if (kind == REFERENCE_ACTION_CASCADE) packed = action.replacement;
    if (kind == REFERENCE_ACTION_SET_DEFAULT) packed = link.key->defaults();
    after = before;
    size_t position = 0;
    for (const Value value : UnpackReference(link, packed)) {
      const uint32_t column = link.columns[position++];
      after[column] = value;
      RETURN_IF_ERROR(child.Convert(column, &after[column], arena));
    }
    const uint32_t missing = child.FindMissingValue(after);
    if (missing != kNowhere) return FromForeignKey(child.MissingValueError(missing));
    RETURN_IF_ERROR(child.CheckSize(after));
  }
  ASSIGN_OR_RETURN(const LinkedTable* const linked, schema_.Find(child.id()));
  Note(*linked, before, after);
  ++action_changes_;
  return changes_.Add(child, before, after, ChangeList::kFromAction);
}

absl::Status References::Verify(Due due, std::string* unresolved) {
  MINISQL_ASSERT(actions_.empty() && changes_.empty());
  MINISQL_ASSERT(due == Due::kAll || unresolved != nullptr);
  std::vector<Reference> suspects = std::exchange(suspects_, {});
  for (const ReferenceGroup group : GroupByLink(suspects)) {
    ASSIGN_OR_RETURN(const std::vector<bool> found, FindParents(transaction_, group));
    std::vector<Reference> orphaned;
    for (size_t i = 0; i < group.size(); ++i) {
      if (!found[i]) orphaned.push_back(group[i]);
    }
    const Link& link = *group[0].link;
    if (due == Due::kAll || (due == Due::kImmediate && !link.key->deferred() && !defers_all_)) {
      RETURN_IF_ERROR(RefuseChildren(orphaned));
      continue;
    }
    for (const Reference& reference : orphaned) {
      AppendVarint(unresolved, Raw(link.child->id()));
      AppendVarint(unresolved, link.key->id());
      unresolved->push_back(static_cast<char>(reference.from_parent));
      AppendString(unresolved, reference.values);
    }
  }
  return absl::OkStatus();
}

absl::Status References::VerifyAll(const Link& link) {
  constexpr size_t kAtOnce = 4096;
  const TableLayout& child = *link.child;
  const LinkedTable only_this_key = {.layout = &child, .parents = {&link}};
  std::vector<Value> row(child.width());
  Arena arena;
  RETURN_IF_ERROR(transaction_.ForEachEntry(child.primary().tree, "", [&](Entry entry) {
    arena.Reset();
    RETURN_IF_ERROR(child.Decode(entry, arena, row));
    Note(only_this_key, {}, row);
    return suspects_.size() < kAtOnce ? absl::OkStatus() : Verify(Due::kAll, nullptr);
  }));
  return Verify(Due::kAll, nullptr);
}

}  // namespace minisql::catalog
