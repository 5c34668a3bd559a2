#include "catalog_svc/write/references.h"

#include <algorithm>
#include <tuple>
#include <unordered_map>

#include "base/row_encoding.h"
#include "catalog_svc/layout/entry_reader.h"
#include "catalog_svc/layout/key_range.h"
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

// Gives a value for each column of the link; NULL where the bytes have none.
std::vector<Value> Unpack(const Link& link, std::string_view packed) {
  std::vector<Value> values(link.columns.size());
  ByteReader in(packed);
  for (Value& value : values) {
    if (!ReadValue(in, &value)) break;
  }
  return values;
}

bool Differ(Row before, Row after, std::span<const uint32_t> columns) {
  return before.empty() || after.empty() ||
         std::any_of(columns.begin(), columns.end(),
                     [&](uint32_t column) { return Compare(before[column], after[column]) != 0; });
}

// The key that the parent of `values` has. Two references are the same if these are.
std::string ParentKey(const Link& link, std::span<const Value> values) {
  std::string key;
  Arena arena;
  for (size_t i = 0; i < values.size(); ++i) {
    const KeyPart& part = link.parent_index->parts[i];
    Value value = values[link.parent_order[i]];
    // A value that the parent cannot hold stays as it is, and matches nothing.
    static_cast<void>(ConvertForStorage(link.parent->column(part.column).type, &value, arena));
    AppendKey(&key, value, part.order);
  }
  return key;
}

ReferenceAction ActionOf(const Link& link, bool deleted) {
  return deleted ? link.key->on_delete() : link.key->on_update();
}

}  // namespace

void References::Note(const LinkedTable& table, Row before, Row after) {
  for (const Link* link : table.parents) {
    if (after.empty() || !Differ(before, after, link->columns)) continue;
    std::string values = PackReference(after, link->columns);
    if (!values.empty()) suspects_.push_back({link, ++count_, std::move(values)});
  }
  for (const Link* link : table.children) {
    if (before.empty() || !Differ(before, after, link->parent_columns)) continue;
    Reference reference = {link, ++count_, PackReference(before, link->parent_columns), true};
    if (reference.values.empty()) continue;
    const ReferenceAction action = ActionOf(*link, after.empty());
    // The default may be the very key that is given up.
    if (action == REFERENCE_ACTION_UNSPECIFIED || action == REFERENCE_ACTION_SET_DEFAULT) {
      suspects_.push_back(reference);
    }
    if (action == REFERENCE_ACTION_UNSPECIFIED) continue;
    if (!after.empty()) {
      for (const uint32_t column : link->parent_columns) {
        AppendValue(&reference.replacement, after[column]);
      }
    }
    actions_.push_back(std::move(reference));
  }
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
    const absl::StatusOr<const LinkedTable*> child = schema_.Find(TableId{table});
    if (!child.ok()) continue;
    for (const Link* link : (*child)->parents) {
      if (link->key->id() == key)
        suspects_.push_back({link, ++count_, std::string(values), from_parent != 0});
    }
  }
  return absl::OkStatus();
}

std::vector<References::Group> References::GroupByLink(std::vector<Reference>& references) {
  std::sort(references.begin(), references.end(), [](const auto& a, const auto& b) {
    return std::tuple(a.link->child->id(), a.link->key->id(), a.serial) <
           std::tuple(b.link->child->id(), b.link->key->id(), b.serial);
  });
  std::vector<Group> groups;
  for (auto begin = references.begin(); begin != references.end();) {
    const auto end = std::find_if(begin, references.end(),
                                  [&](const Reference& one) { return one.link != begin->link; });
    groups.emplace_back(begin, end);
    begin = end;
  }
  return groups;
}

absl::Status References::BrokenError(const Reference& reference) {
  const Link& link = *reference.link;
  if (link.parent == nullptr) return link.problem;
  const std::vector<Value> values = Unpack(link, reference.values);
  const std::string in_child = Equation(*link.child, link.columns, values);
  const std::string in_parent = Equation(*link.parent, link.parent_columns, values);
  const std::string name = link.key->name().empty() ? "" : " " + link.key->name();
  if (reference.from_parent) {
    return Error(ErrorCode::kConstraint,
                 "FOREIGN KEY{}: the row of table {} with {} is still referred to by table {}, "
                 "with {}",
                 name, link.parent->name(), in_parent, link.child->name(), in_child);
  }
  return Error(ErrorCode::kConstraint,
               "FOREIGN KEY{}: table {} cannot have {}, because table {} has no row with {}", name,
               link.child->name(), in_child, link.parent->name(), in_parent);
}

absl::StatusOr<std::vector<bool>> References::FindParents(Group group) {
  const Link& link = *group[0].link;
  std::vector<bool> found(group.size());
  if (link.parent == nullptr) return found;
  std::string keys;
  for (const Reference& reference : group) {
    const std::string key = ParentKey(link, Unpack(link, reference.values));
    // No parent has the empty key.
    AppendString(&keys, key.size() <= kMaxTreeKeyBytes ? key : "");
  }
  RETURN_IF_ERROR(transaction_.ForEachFound(link.parent_index->tree, keys, [&](size_t at, Entry) {
    found[at] = true;
    return absl::OkStatus();
  }));
  return found;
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
  for (const Group group : GroupByLink(tested)) {
    ASSIGN_OR_RETURN(const std::vector<bool> found, FindParents(group));
    for (size_t i = 0; i < group.size(); ++i) {
      if (!found[i]) suspects_.push_back(group[i]);
    }
  }
  return absl::OkStatus();
}

absl::Status References::SeekChildren(Group group, ChildVisitor visit) {
  const Link& link = *group[0].link;
  const IndexLayout& index = *link.child_index;
  KeyRange range;
  Scratch packed;
  Scratch ranges;
  EntryReader reader;
  reader.Reset(*link.child, index);
  // An entry starts with its reference's key, which tells whose it is.
  std::unordered_map<std::string, size_t> positions;
  const auto visit_entry = [&](Entry entry) {
    ByteReader in(entry.key);
    Arena arena;
    Value value;
    for (const KeyPart& part : index.own_parts().first(link.child_order.size())) {
      if (!ReadPart(in, part, arena, &value)) return link.child->DamageError(index);
    }
    const auto found = positions.find(std::string(entry.key, 0, entry.key.size() - in.size()));
    if (found == positions.end()) return link.child->DamageError(index);
    if (index.number == 0) return visit(found->second, entry.key);
    if (!reader.AppendTableKey(entry, packed.Restart())) return link.child->DamageError(index);
    ByteReader table_key(packed.view());
    return table_key.ReadString(&entry.key) ? visit(found->second, entry.key)
                                            : link.child->DamageError(index);
  };

  for (size_t position = 0; position < group.size(); ++position) {
    const std::vector<Value> values = Unpack(link, group[position].values);
    ByteWriter& out = packed.Restart();
    out.Byte(0);
    out.Varint(values.size());
    for (const uint32_t i : link.child_order) AppendValue(out, values[i]);
    ByteReader in(packed.view());
    if (range.Read(in, index) && positions.emplace(range.prefix(), position).second) {
      range.Append({}, /*reverse=*/false, ranges.writer());
    }
    if (!ranges.empty() && (ranges.size() >= kBatchBytes / 4 || position + 1 == group.size())) {
      RETURN_IF_ERROR(transaction_.ForEachEntry(index.tree, ranges.view(), visit_entry));
      ranges.Restart();
    }
  }
  return absl::OkStatus();
}

absl::Status References::ForEachChild(Group group, ChildVisitor visit) {
  const Link& link = *group[0].link;
  if (link.child_index != nullptr) return SeekChildren(group, visit);

  const auto identify = [&](std::span<const Value> values) {
    if (link.parent != nullptr) return ParentKey(link, values);
    std::string key;
    for (const Value value : values) AppendKey(&key, value);
    return key;
  };
  std::unordered_map<std::string, size_t> positions;
  for (size_t position = 0; position < group.size(); ++position) {
    positions.emplace(identify(Unpack(link, group[position].values)), position);
  }
  const TableLayout& child = *link.child;
  EntryReader reader;
  reader.Reset(child, child.primary());
  std::vector<EntryReader::Field> fields;
  for (const uint32_t column : link.columns) fields.push_back(reader.Want(column));
  std::vector<Value> values(fields.size());
  return transaction_.ForEachEntry(child.primary().tree, "", [&](Entry entry) {
    if (!reader.Read(entry)) return child.DamageError(child.primary());
    for (size_t i = 0; i < fields.size(); ++i) values[i] = reader.Get(fields[i]);
    const auto found = positions.find(identify(values));
    return found == positions.end() ? absl::OkStatus() : visit(found->second, entry.key);
  });
}

absl::Status References::RefuseChildren(Group group) {
  if (group.empty()) return absl::OkStatus();
  return ForEachChild(group, [&](size_t at, std::string_view) { return BrokenError(group[at]); });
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
    for (const Group group : GroupByLink(round)) {
      RETURN_IF_ERROR(changes_.Flush(CallOrder::kMoreFollow));
      RETURN_IF_ERROR(Act(group));
    }
  }
  return absl::OkStatus();
}

absl::Status References::Act(Group group) {
  const Link& link = *group[0].link;
  // All children are found before one changes, so that none is met twice.
  std::string keys;
  std::vector<const Reference*> causes;
  RETURN_IF_ERROR(ForEachChild(group, [&](size_t at, std::string_view key) {
    if (ActionOf(link, group[at].replacement.empty()) == REFERENCE_ACTION_RESTRICT) {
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
  const ReferenceAction kind = ActionOf(link, deleted);
  std::vector<Value> after;
  if (!deleted || kind != REFERENCE_ACTION_CASCADE) {
    std::string_view packed;
    if (kind == REFERENCE_ACTION_CASCADE) packed = action.replacement;
    if (kind == REFERENCE_ACTION_SET_DEFAULT) packed = link.key->defaults();
    after = before;
    size_t position = 0;
    for (const Value value : Unpack(link, packed)) {
      const uint32_t column = link.columns[position++];
      after[column] = value;
      RETURN_IF_ERROR(child.Convert(column, &after[column], arena));
    }
    const uint32_t missing = child.FindMissingValue(after);
    if (missing != kNowhere) return child.MissingValueError(missing);
    RETURN_IF_ERROR(child.CheckSize(after));
  }
  ASSIGN_OR_RETURN(const LinkedTable* const linked, schema_.Find(child.id()));
  Note(*linked, before, after);
  return changes_.Add(child, before, after);
}

absl::Status References::Verify(Due due, std::string* unresolved) {
  std::vector<Reference> suspects = std::exchange(suspects_, {});
  for (const Group group : GroupByLink(suspects)) {
    ASSIGN_OR_RETURN(const std::vector<bool> found, FindParents(group));
    std::vector<Reference> orphaned;
    for (size_t i = 0; i < group.size(); ++i) {
      if (!found[i]) orphaned.push_back(group[i]);
    }
    const Link& link = *group[0].link;
    if (due == Due::kAll || (due == Due::kImmediate && !link.key->deferred())) {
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
