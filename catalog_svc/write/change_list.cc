#include "catalog_svc/write/change_list.h"

#include <algorithm>
#include <utility>

namespace minisql::catalog {

void ChangeList::Reset(IndexTransaction& transaction) {
  transaction_ = &transaction;
  changes_.Restart();
  rows_.clear();
  sequences_.clear();
  refused_origin_.reset();
}

absl::Status ChangeList::Add(const TableLayout& table, Row before, Row after, size_t origin) {
  MINISQL_ASSERT(
      (before.empty() || before.size() == table.width()) &&
      (after.empty() ? !before.empty()
                     : after.size() == table.width() && table.FindMissingValue(after) == kNowhere));
  if (const uint32_t column = table.sequence_column();
      column != kNowhere && !after.empty() && after[column].is_int() &&
      (before.empty() || Compare(before[column], after[column]) < 0)) {
    ASSIGN_OR_RETURN(KnownSequence* const sequence, FindSequence(table));
    sequence->changed |= after[column].as_int() > sequence->value;
    sequence->value = std::max(sequence->value, after[column].as_int());
  }
  for (const IndexLayout& index : table.indexes()) AddToIndex(table, index, before, after);
  rows_.push_back({&table, origin, changes_.size()});
  return absl::OkStatus();
}

void ChangeList::AddValue(const TableLayout& table, Entry entry) {
  AppendChange(changes_.writer(), index::OPERATION_PUT, table.primary().tree, entry);
  rows_.push_back({&table, 0, changes_.size()});
}

void ChangeList::AddDeletion(const TableLayout& table, std::string_view key) {
  MINISQL_ASSERT(table.indexes().size() == 1);
  AppendChange(changes_.writer(), index::OPERATION_DELETE, table.primary().tree, {key});
  rows_.push_back({&table, 0, changes_.size()});
}

void ChangeList::AddToIndex(const TableLayout& table, const IndexLayout& index, Row before,
                            Row after) {
  if (index.is_partial()) [[unlikely]] {
    if (!before.empty() && !index.Holds(before)) before = {};
    if (!after.empty() && !index.Holds(after)) after = {};
  }
  const bool same_key = !before.empty() && !after.empty() &&
                        std::all_of(index.parts.begin(), index.parts.end(), [&](const auto& part) {
                          return Compare(before[part.column], after[part.column]) == 0;
                        });
  if (same_key && index.number != 0) return;
  ByteWriter& out = changes_.writer();
  if (!before.empty() && !same_key) {
    AppendChange(out, index::OPERATION_DELETE, index.tree,
                 {table.Encode(index, before, old_entry_).key});
  }
  if (!after.empty()) {
    // A change that cannot be refused spares the index a savepoint.
    const bool may_be_taken = index.unique && !same_key;
    AppendChange(out, may_be_taken ? index::OPERATION_INSERT : index::OPERATION_PUT, index.tree,
                 table.Encode(index, after, new_entry_));
  }
}

absl::StatusOr<ChangeList::KnownSequence*> ChangeList::FindSequence(const TableLayout& table) {
  for (KnownSequence& sequence : sequences_) {
    if (sequence.table == table.id()) return &sequence;
  }
  ASSIGN_OR_RETURN(const int64_t value, sequence_reader_.Read(*transaction_, table.id()));
  sequences_.push_back({table.id(), value, false});
  return &sequences_.back();
}

absl::StatusOr<int64_t> ChangeList::Sequence(const TableLayout& table) {
  ASSIGN_OR_RETURN(const KnownSequence* const sequence, FindSequence(table));
  return sequence->value;
}

absl::Status ChangeList::Flush(CallOrder order) {
  if (rows_.empty()) return absl::OkStatus();
  for (KnownSequence& sequence : sequences_) {
    if (std::exchange(sequence.changed, false)) {
      AppendSequence(changes_.writer(), sequence.table, sequence.value);
    }
  }
  changes_.CopyTo(request_.mutable_changes());
  RETURN_IF_ERROR(transaction_->Write(request_, &response_, order));
  if (response_.refused()) return ExplainRefusal();
  changes_.Restart();
  rows_.clear();
  return absl::OkStatus();
}

absl::StatusOr<uint64_t> ChangeList::FlushDeletions(CallOrder order) {
  if (empty()) return 0;
  RETURN_IF_ERROR(Flush(order));
  return std::ranges::count(response_.existed(), 1);
}

absl::Status ChangeList::ExplainRefusal() {
  ByteReader in(changes_.view());
  uint8_t operation = 0;
  uint64_t tree = 0;
  Entry entry;
  for (size_t i = 0; i <= response_.existed().size(); ++i) {
    if (!in.ReadByte(&operation) || !in.ReadVarint(&tree) || !ReadEntry(in, &entry)) {
      return MalformedIndexResponse();
    }
  }
  const size_t end = changes_.size() - in.size();
  const auto row = std::find_if(rows_.begin(), rows_.end(),
                                [&](const AddedRow& added) { return added.end >= end; });
  if (row == rows_.end()) return MalformedIndexResponse();
  const auto indexes = row->table->indexes();
  const IndexLayout& index = *std::find_if(indexes.begin(), indexes.end(),
                                           [&](const auto& one) { return Raw(one.tree) == tree; });
  absl::Status duplicate = row->table->DuplicateError(index, entry.key);
  if (row->origin == kFromAction) return FromForeignKey(std::move(duplicate));
  refused_origin_ = row->origin;
  return duplicate;
}

}  // namespace minisql::catalog
