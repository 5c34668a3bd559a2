// The part of Writer that finds the rows in a row's way, for IGNORE, REPLACE and REPORT.

#include <string>
#include <vector>

#include "base/row_encoding.h"
#include "catalog_svc/layout/entry_reader.h"
#include "catalog_svc/write/writer.h"

namespace minisql::catalog {

absl::Status Writer::ProbeGroup() {
  taken_.assign(group_size_, false);
  for (const IndexLayout& index : table_->indexes()) {
    ByteWriter& keys = keys_.Restart();
    for (size_t row = 0; row < group_size_; ++row) keys.String(UniqueKey(index, GivenRow(row)));
    const bool all_empty = keys.size() == group_size_;
    if (all_empty) continue;
    RETURN_IF_ERROR(transaction_->ForEachFound(index.tree, keys_.view(), [&](size_t row, Entry) {
      taken_[row] = true;
      return absl::OkStatus();
    }));
  }
  return absl::OkStatus();
}

absl::StatusOr<Writer::Outcome> Writer::ResolveConflict(const IndexLayout& index, Row before,
                                                        Row after) {
  const std::string key(UniqueKey(index, after));
  if (key.empty() || (!before.empty() && key == UniqueKey(index, before))) return Outcome::kWrite;
  RETURN_IF_ERROR(changes_.Flush(CallOrder::kMoreFollow));

  Scratch table_key;
  if (index.number == 0) {
    table_key.writer().String(key);
  } else {
    std::string keys;
    AppendString(&keys, key);
    RETURN_IF_ERROR(transaction_->ForEachFound(index.tree, keys, [&](size_t, Entry entry) {
      EntryReader reader;
      reader.Reset(*table_, index);
      return reader.AppendTableKey(entry, table_key.writer()) ? absl::OkStatus()
                                                              : table_->DamageError(index);
    }));
  }

  Outcome outcome = Outcome::kWrite;
  const auto resolve = [&](size_t, Entry entry) -> absl::Status {
    if (request_->on_conflict() == ON_CONFLICT_UNSPECIFIED)
      return table_->DuplicateError(index, key);
    Arena arena;
    std::vector<Value> other(table_->width());
    RETURN_IF_ERROR(table_->Decode(entry, arena, other));
    if (request_->on_conflict() == ON_CONFLICT_REPLACE) {
      if (references_ != nullptr) references_->Note(*linked_, other, {});
      if (largest_ &&
          Compare(other[table_->primary().parts[0].column], Value::Int(*largest_)) == 0) {
        ForgetLargestKey();
      }
      return changes_.Add(*table_, other, {}, row_number_);
    }
    outcome = request_->on_conflict() == ON_CONFLICT_IGNORE ? Outcome::kSkip : Outcome::kStop;
    if (request_->on_conflict() == ON_CONFLICT_REPORT_ALL) {
      IndexConflict& conflict = *response_->add_conflicts();
      conflict.set_index(index.number);
      for (const Value value : other) AppendValue(conflict.mutable_row(), value);
    } else if (outcome == Outcome::kStop) {
      for (const Value value : other) AppendValue(response_->mutable_conflict_row(), value);
      response_->set_conflict_index(index.number);
    }
    return absl::OkStatus();
  };
  RETURN_IF_ERROR(transaction_->ForEachFound(table_->primary().tree, table_key.view(), resolve));
  return outcome;
}

absl::Status Writer::ChangeRowAfterActions(std::string_view key, Row given) {
  RETURN_IF_ERROR(references_->RunActions());
  RETURN_IF_ERROR(changes_.Flush(CallOrder::kMoreFollow));
  std::string keys;
  AppendString(&keys, key);
  return transaction_->ForEachFound(table_->primary().tree, keys,
                                    [&](size_t, Entry now) { return ChangeRow(now, given); });
}

}  // namespace minisql::catalog
