// The part of StepwiseWriter that writes a row, and deals with those in its way.

#include <algorithm>
#include <utility>
#include <vector>

#include "base/row_encoding.h"
#include "frontend/statements/change/stepwise_writer.h"

namespace minisql {

StepwiseWriter::Mode StepwiseWriter::ModeOf(const RowChange& change, uint32_t index) const {
  return change.mode != Mode::kUnstated ? change.mode : table_.indexes[index].on_conflict;
}

absl::Status StepwiseWriter::Send(RowChange& change, catalog::OnConflict on_conflict, Mode mode,
                                  std::optional<uint32_t> blamed_index) {
  catalog::WriteRequest& request =
      writer_.Address(change.inserts() ? catalog::WRITE_KIND_INSERT : catalog::WRITE_KIND_UPDATE,
                      change.columns, Mode::kAbort);
  request.set_on_conflict(on_conflict);
  if (blamed_index) request.set_conflict_target(*blamed_index);
  const bool wants_row = !change.triggers.after.empty();
  if (wants_row) request.set_returning(true);
  if (change.inserts()) {
    request.set_least_row_number(change.least_row_number);
    EncodeValues(change.after().first(table_.columns.size()), request.mutable_rows());
  } else {
    ByteWriter out(request.mutable_rows());
    for (const KeyColumn& part : table_.key()) AppendValue(out, change.before()[part.column]);
    for (const uint32_t column : change.columns) AppendValue(out, change.after()[column]);
  }
  // A statement whose only write is its last step needs no savepoint.
  const bool is_last = ends_statement_ && !has_rows() && !wants_row &&
                       on_conflict == catalog::ON_CONFLICT_UNSPECIFIED;
  RETURN_IF_ERROR(
      Refuse(writer_.Write(is_last ? RowWriter::Part::kOnly : RowWriter::Part::kEarly), mode));
  const catalog::WriteResponse& response = writer_.response();
  return wants_row && response.changes() != 0 ? Keep(response.rows(), change.after())
                                              : absl::OkStatus();
}

absl::Status StepwiseWriter::Store(RowChange& change) {
  const bool upserts = change.inserts() && !clauses_.empty();
  const bool only_fails = change.mode == Mode::kUnstated
                              ? !table_.has_conflict_clauses
                              : change.mode != Mode::kIgnore && change.mode != Mode::kReplace;
  RETURN_IF_ERROR(Send(
      change,
      only_fails && !upserts ? catalog::ON_CONFLICT_UNSPECIFIED : catalog::ON_CONFLICT_REPORT_ALL,
      change.mode));
  if (writer_.response().changes() != 0) return Finish(change);

  ASSIGN_OR_RETURN(std::vector<Conflict> conflicts, TakeConflicts());
  if (conflicts.empty()) return absl::OkStatus();
  for (size_t clause = 0; upserts && clause < clauses_.size(); ++clause) {
    const std::optional<uint32_t> target = clauses_[clause].upsert().index;
    const auto met =
        target ? std::ranges::find(conflicts, *target, &Conflict::index) : conflicts.begin();
    if (met != conflicts.end()) return Upsert(clause, change, met->row);
  }
  for (const Conflict& conflict : conflicts) {
    const Mode mode = ModeOf(change, conflict.index);
    if (mode == Mode::kIgnore) return absl::OkStatus();
    if (mode == Mode::kReplace) continue;
    // The catalog has the words for it.
    RETURN_IF_ERROR(Send(change, catalog::ON_CONFLICT_UNSPECIFIED, mode, conflict.index));
    return MalformedConflict();
  }
  return Replace(change, std::move(conflicts));
}

absl::StatusOr<std::vector<StepwiseWriter::Conflict>> StepwiseWriter::TakeConflicts() {
  std::vector<Conflict> conflicts;
  for (const catalog::IndexConflict& reported : writer_.response().conflicts()) {
    if (reported.index() >= table_.indexes.size()) return MalformedConflict();
    Conflict& conflict =
        conflicts.emplace_back(reported.index(), std::vector<Value>(table_.width()));
    RETURN_IF_ERROR(Keep(reported.row(), conflict.row));
  }
  // The table's key, and then the newest index first.
  const bool has_key = !conflicts.empty() && conflicts[0].index == 0;
  std::reverse(conflicts.begin() + (has_key ? 1 : 0), conflicts.end());
  return conflicts;
}

absl::Status StepwiseWriter::Upsert(size_t clause, RowChange& offered, Row in_the_way) {
  ASSIGN_OR_RETURN(const Row values,
                   clauses_[clause].Evaluate(in_the_way, offered.after(), bytes_));
  if (values.empty()) return absl::OkStatus();
  const Triggers none;
  RowChange update = NewChange(plan_.upsert_triggers.empty() ? none : plan_.upsert_triggers[clause],
                               Mode::kAbort, clauses_[clause].upsert().columns);
  std::ranges::copy(in_the_way, update.before().begin());
  return Update(update, values);
}

absl::Status StepwiseWriter::Replace(RowChange& change, std::vector<Conflict> conflicts) {
  // As in SQLite, a row that is replaced fires its triggers only if they may recurse.
  const Triggers none;
  const Triggers& triggers =
      execution_.connection.settings.recursive_triggers ? plan_.replace_triggers : none;
  if (triggers.empty() && nesting_.actions.empty()) {
    RETURN_IF_ERROR(Send(change, catalog::ON_CONFLICT_REPLACE, Mode::kAbort));
    return writer_.response().changes() != 0 ? Finish(change) : absl::OkStatus();
  }
  // The new row takes neither the key nor the number of one that it replaces.
  if (change.inserts()) RETURN_IF_ERROR(AssignKey(change));
  if (change.inserts() && table_.has_row_number) {
    RETURN_IF_ERROR(writer_.NextKey().status());
    change.least_row_number = writer_.response().next_row_number();
  }
  // Each index has one turn, and then sees the rows that the earlier removals have set off.
  for (auto next = conflicts.begin(); next != conflicts.end();) {
    const uint32_t index = next->index;
    RowChange removal = NewChange(triggers, Mode::kReplace);
    std::ranges::copy(next->row, removal.before().begin());
    RETURN_IF_ERROR(Delete(removal, /*replaces=*/true));
    if (!change.inserts() && plan_.rules->ChecksAny(change.columns)) {
      ASSIGN_OR_RETURN(const bool is_there, Refresh(change));
      ASSIGN_OR_RETURN(const bool admitted, is_there ? Admit(change) : false);
      if (!admitted) return absl::OkStatus();
    }
    RETURN_IF_ERROR(Send(change, catalog::ON_CONFLICT_REPORT_ALL, Mode::kAbort));
    if (writer_.response().changes() != 0) return Finish(change);
    ASSIGN_OR_RETURN(conflicts, TakeConflicts());
    next = std::ranges::find_if(conflicts, [&](const Conflict& conflict) {
      return conflict.index != 0 && (index == 0 || conflict.index < index) &&
             ModeOf(change, conflict.index) == Mode::kReplace;
    });
  }
  // The catalog has the words for a row that is still in the way.
  return conflicts.empty() ? absl::OkStatus()
                           : Send(change, catalog::ON_CONFLICT_UNSPECIFIED, Mode::kAbort);
}

}  // namespace minisql
