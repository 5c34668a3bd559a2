#include "frontend/statements/change/upserter.h"

#include <algorithm>

namespace minisql {

absl::Status Upserter::Compile(const Compilation& compilation) {
  ASSIGN_OR_RETURN(clauses_, UpsertClause::AllOf(change_, compilation));
  return absl::OkStatus();
}

void Upserter::Open() {
  failed_in_update_ = false;
  for (const UpsertClause& clause : clauses_) clause.Open(execution_.context);
}

void Upserter::Close() {
  for (const UpsertClause& clause : clauses_) clause.Close();
}

// The catalog inserts rows until one meets another. Sending all that remain each time would be
// quadratic where most rows meet one, so the window closes at a conflict and doubles without.
absl::Status Upserter::Write(std::span<const Value> rows, Part part) {
  const catalog::WriteResponse& response = writer_.response();
  const size_t width = change_.table->columns.size();
  // Trying one clause after the other works only a row at a time.
  const bool singly = clauses_.size() > 1 || has_fallback();
  part = part == Part::kLast && rows.size() == width ? Part::kOnly : Part::kEarly;
  for (size_t window = singly ? 1 : rows.size() / width; !rows.empty();) {
    const auto offered = rows.first(std::min(window * width, rows.size()));
    ASSIGN_OR_RETURN(UpsertClause * clause, Offer(offered, part));
    if (clause == nullptr || response.conflict_row().empty()) {
      rows = rows.subspan(offered.size());
      window = singly ? 1 : 2 * window;
      continue;
    }
    if (response.changes() >= offered.size() / width) return MalformedConflict();
    rows = rows.subspan(response.changes() * width);
    if (clause->updates()) {
      failed_in_update_ = true;
      RETURN_IF_ERROR(Update(*clause, rows.first(width), part));
      failed_in_update_ = false;
    }
    rows = rows.subspan(width);
    window = 1;
  }
  return absl::OkStatus();
}

absl::StatusOr<UpsertClause*> Upserter::Offer(std::span<const Value> rows, Part part) {
  EncodeValues(rows, writer_.request().mutable_rows());
  for (UpsertClause& clause : clauses_) {
    catalog::WriteRequest& request =
        writer_.Address(catalog::WRITE_KIND_INSERT, {}, change_.on_conflict);
    const std::optional<uint32_t> index = clause.upsert().index;
    request.set_on_conflict(index && !clause.updates() ? catalog::ON_CONFLICT_IGNORE
                                                       : catalog::ON_CONFLICT_REPORT);
    if (index) request.set_conflict_target(*index);
    const uint64_t changes_before = execution_.changes;
    absl::Status status = writer_.Write(part);
    if (status.ok()) return &clause;
    const bool more = &clause != &clauses_.back() || has_fallback();
    if (!more || CodeOf(status) != ErrorCode::kConstraint || execution_.changes != changes_before)
      return status;
  }
  writer_.Address(catalog::WRITE_KIND_INSERT, {}, change_.on_conflict);
  RETURN_IF_ERROR(writer_.WriteOrReplace(part, std::nullopt, [](std::string*) { return true; }));
  return nullptr;
}

absl::Status Upserter::Update(UpsertClause& clause, std::span<const Value> excluded, Part part) {
  const Table& table = *change_.table;
  std::vector<Value> old;
  RETURN_IF_ERROR(DecodeValues(writer_.response().conflict_row(), &old));
  if (old.size() != table.width()) return MalformedConflict();
  Arena arena;
  ASSIGN_OR_RETURN(const auto computed, clause.Evaluate(old, excluded, arena));
  if (computed.empty()) return absl::OkStatus();
  std::vector<Value> row;
  for (const KeyColumn& key : table.key()) row.push_back(old[key.column]);
  row.insert(row.end(), computed.begin(), computed.end());
  const std::span<const uint32_t> columns = clause.upsert().columns;
  const std::span<Value> values = std::span(row).last(columns.size());
  RETURN_IF_ERROR(preparer_.Convert(columns, values, ast::OnConflict::kAbort));
  if (rules_.ChecksAny(columns)) {
    RETURN_IF_ERROR(
        preparer_.CheckUpdate(columns, values, old, ast::OnConflict::kAbort, arena).status());
  }
  EncodeValues(row, writer_.request().mutable_rows());
  writer_.Address(catalog::WRITE_KIND_UPDATE, columns, ast::OnConflict::kAbort);
  return writer_.Write(part == Part::kOnly ? Part::kLast : part);
}

}  // namespace minisql
