// The stages of a Pipeline that must see what its earlier writes did.

#include <algorithm>
#include <string>
#include <utility>
#include <vector>

#include "frontend/statements/change/pipeline.h"

namespace minisql {

absl::Status Pipeline::WriteStepwise(PendingRows& pending, Part last) {
  const uint64_t changes_before = execution_.changes;
  stepper_->Open();
  absl::Status status = pending.Drain([&](uint64_t row, bool is_last) -> absl::Status {
    RETURN_IF_ERROR(stepper_->Take(writer_->request().rows(), is_last && last != Part::kEarly));
    RETURN_IF_ERROR(stepper_->TryToInsertTogether());
    for (; stepper_->has_rows(); ++row) {
      RETURN_IF_ERROR(CheckInterrupt(execution_.context));
      if (absl::Status failure = stepper_->WriteNext(); !failure.ok())
        return change().cells.empty() ? failure : At(PlaceOfRow(change(), row), std::move(failure));
    }
    return absl::OkStatus();
  });
  stepper_->Close();
  writer_->ForgetDueActions();
  // If it has made no call, nothing has shown that its triggers and constraints are still there.
  if (execution_.changes == changes_before && execution_.action_changes == 0 && !InDoubt(status))
    RETURN_IF_ERROR(RequireCurrentSchema(execution_));
  return status;
}

absl::Status Pipeline::WriteLate(uint64_t first_row, Part part) {
  const std::string chunk = writer_->request().rows();
  std::vector<Value> values;
  RETURN_IF_ERROR(DecodeValues(chunk, &values));
  const Table& table = *change().table;
  const size_t width =
      inserts() ? table.columns.size() : table.key().size() + change().columns.size();
  MINISQL_ASSERT(values.size() % width == 0);
  for (std::span<Value> rest(values); !rest.empty();) {
    RETURN_IF_ERROR(CheckInterrupt(execution_.context));
    generated_.Reset();
    std::span<Value> group = rest.first(GroupSize(rest, width));
    rest = rest.subspan(group.size());
    const uint64_t row = std::exchange(first_row, first_row + group.size() / width);
    if (moved_keys_ != nullptr) {
      ASSIGN_OR_RETURN(const bool was_replaced, moved_keys_->WasReplaced(group));
      if (was_replaced) continue;
    }
    if (checks_late()) {
      ASSIGN_OR_RETURN(group, inserts() ? AssignKeysAndCheck(group, row) : RereadAndCheck(group));
    }
    if (!group.empty()) RETURN_IF_ERROR(WriteGroup(group, row, rest.empty() ? part : Part::kEarly));
  }
  return absl::OkStatus();
}

size_t Pipeline::GroupSize(std::span<const Value> rows, size_t width) const {
  if (writes_row_by_row()) return width;
  if (!plan_.assigned_key) return rows.size();
  // Keys can be counted up only while each row is sure to be inserted with the next one.
  const bool may_conflict = upserter_ != nullptr ||
                            change().on_conflict == ast::OnConflict::kIgnore ||
                            change().on_conflict == ast::OnConflict::kReplace;
  const auto needs_key = [&](size_t at) { return rows[at + *plan_.assigned_key].is_null(); };
  size_t end = width;
  while (end < rows.size() && (!needs_key(end) || (!may_conflict && needs_key(end - width))))
    end += width;
  return end;
}

absl::StatusOr<std::span<Value>> Pipeline::AssignKeysAndCheck(std::span<Value> rows,
                                                              uint64_t first_row) {
  const size_t width = change().table->columns.size();
  // Past the largest integer a key stays NULL, and the catalog says why it refuses the row.
  std::optional<int64_t> next_key;
  if (plan_.assigned_key && rows[*plan_.assigned_key].is_null()) {
    ASSIGN_OR_RETURN(next_key, writer_->NextKey());
  }
  size_t kept = 0;
  for (size_t at = 0; at < rows.size(); at += width) {
    const std::span<Value> row = rows.subspan(at, width);
    if (next_key && row[*plan_.assigned_key].is_null()) {
      row[*plan_.assigned_key] = Value::Int(*next_key);
      next_key = *next_key == INT64_MAX ? std::nullopt : std::optional(*next_key + 1);
    }
    const absl::StatusOr<bool> passes =
        plan_.checks ? preparer_->CheckInsert(row, generated_) : true;
    if (!passes.ok()) {
      // There may have been no call yet, to show that the CHECK is still there.
      RETURN_IF_ERROR(RequireCurrentSchema(execution_));
      const std::optional<uint64_t> number = Locatable(first_row + at / width);
      return number ? At(PlaceOfRow(change(), *number), passes.status()) : passes.status();
    }
    if (!*passes) continue;
    if (kept != at) std::ranges::copy(row, &rows[kept]);
    kept += width;
  }
  return rows.first(kept);
}

absl::StatusOr<std::span<Value>> Pipeline::RereadAndCheck(std::span<Value> row) {
  const std::span<const uint32_t> columns = change().columns;
  bool passes = false;
  execution_.context.given_rows = row;
  RETURN_IF_ERROR(rereader_->Read(
      /*analyze=*/false, [&](std::span<Value>, std::span<const Value> old) -> absl::Status {
        ASSIGN_OR_RETURN(passes, preparer_->CheckUpdate(columns, row.last(columns.size()), old,
                                                        change().on_conflict, generated_));
        return absl::OkStatus();
      }));
  return passes ? row : std::span<Value>();
}

absl::Status Pipeline::WriteGroup(std::span<Value> rows, uint64_t first_row, Part part) {
  const uint64_t changes_before = execution_.changes;
  if (upserter_ != nullptr) {
    RETURN_IF_ERROR(upserter_->Write(rows, part));
  } else {
    EncodeValues(rows, writer_->request().mutable_rows());
    Address();
    RETURN_IF_ERROR(writer_->WriteOrReplace(
        part, Locatable(first_row), [&](std::string* rewritten) -> absl::StatusOr<bool> {
          if (moved_keys_ != nullptr) {
            ASSIGN_OR_RETURN(const bool was_replaced, moved_keys_->WasReplaced(rows));
            if (was_replaced) return false;
          }
          if (!rereads()) return true;
          ASSIGN_OR_RETURN(const std::span<Value> row, RereadAndCheck(rows));
          // Its generated values may have changed with the row.
          if (change().table->has_formulas) EncodeValues(row, rewritten);
          return !row.empty();
        }));
  }
  // After the last call, nothing may fail any more.
  if (moved_keys_ != nullptr && part == Part::kEarly && execution_.changes != changes_before)
    RETURN_IF_ERROR(moved_keys_->NoteUpdate(rows));
  return plan_.acts_row_by_row ? writer_->RunDueActions() : absl::OkStatus();
}

}  // namespace minisql
