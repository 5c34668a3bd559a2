#include "frontend/statements/change/row_writer.h"

#include <algorithm>
#include <utility>
#include <vector>

#include "base/error_detail.h"
#include "frontend/statements/change/row_source.h"
#include "frontend/statements/inspect/system_tables.h"

namespace minisql {
namespace {

catalog::OnConflict ModeOf(ast::OnConflict on_conflict) {
  if (on_conflict == ast::OnConflict::kIgnore) return catalog::ON_CONFLICT_IGNORE;
  if (on_conflict == ast::OnConflict::kReplace) return catalog::ON_CONFLICT_REPLACE;
  return catalog::ON_CONFLICT_UNSPECIFIED;
}

// Turns the catalog's row and column into a place in the text.
absl::Status Locate(const absl::Status& status, const bound::Change& change, uint64_t first_row) {
  const std::optional<Span> place = SpanOf(status);
  if (!place) return status;
  const auto column =
      place->length == 0 ? std::nullopt : std::optional<uint32_t>(place->length - 1);
  return At(PlaceOfRow(change, first_row + place->offset, column), WithoutPlace(status));
}

absl::Status WithAdvice(absl::Status status, const Table& table) {
  if (CodeOf(status) != ErrorCode::kType || table.definition->dialect() != 0) return status;
  const absl::Status advised = Reworded(
      status,
      fmt::format("{}; a table made in the sqlite dialect would keep it", MessageOf(status)));
  return SpanOf(status) ? At(*SpanOf(status), advised) : advised;
}

}  // namespace

absl::Status MalformedConflict() {
  return Error(ErrorCode::kCorrupt, "the catalog's report of a conflict is malformed");
}

absl::Status RowWriter::Compile() {
  const Host* host = execution_.connection.host;
  const Table& table = *change_.table;
  is_watched_ = host != nullptr && host->watches_rows() && change_.fires_triggers &&
                !table.is_view && !table.definition->without_rowid() && RowIdColumn(table);
  if (change_.returning.outputs.empty()) return absl::OkStatus();
  ASSIGN_OR_RETURN(returning_, RowExpressions::Plan(change_.returning, compilation_));
  return absl::OkStatus();
}

catalog::WriteRequest& RowWriter::Address(catalog::WriteKind kind,
                                          std::span<const uint32_t> columns,
                                          ast::OnConflict on_conflict) const {
  catalog::WriteRequest& request = this->request();
  request.set_table(change_.table->id);
  request.set_kind(kind);
  request.clear_columns();
  for (const uint32_t column : columns) request.add_columns(column);
  request.clear_added_columns();
  request.set_on_conflict(ModeOf(on_conflict));
  request.clear_conflict_target();
  request.set_returning(gets_rows());
  request.set_ignore_foreign_keys(!execution_.connection.settings.foreign_keys);
  request.set_defers_foreign_keys(execution_.connection.settings.defer_foreign_keys);
  request.set_asks_next_key(false);
  request.clear_least_row_number();
  request.clear_caller_actions();
  for (const Action& action : nesting_.actions) {
    catalog::ActionName& name = *request.add_caller_actions();
    name.set_table(action.link->child->id);
    name.set_foreign_key(action.link->key->id());
    name.set_on_delete(action.on_delete);
  }
  return request;
}

absl::Status RowWriter::Call(Part part) {
  ConnectionState& connection = execution_.connection;
  return connection.transaction.Change(execution_.context, part, compilation_.stamp,
                                       &catalog::CatalogService::Write, request(),
                                       &connection.write_response);
}

absl::Status RowWriter::Write(Part part, std::optional<uint64_t> first_row) {
  ConnectionState& connection = execution_.connection;
  if (IsSystemTable(*change_.table)) [[unlikely]]
    return ChangeSystemTable(execution_, *change_.table, request());

  MINISQL_ASSERT(!is_nested_ || part == Part::kEarly);
  if (!nesting_.actions.empty()) part = Part::kEarly;
  request().set_partial(part == Part::kEarly);
  request().set_locate_errors(first_row.has_value());
  // The call is then whole as to foreign keys, and yet not the last thing that can fail: RETURNING
  // is still to come, or the test of a deferred key.
  if (gets_rows() ||
      (connection.transaction.state() == ConnectionTransaction::State::kDeferred &&
       (connection.settings.defer_foreign_keys || connection.HasDeferredForeignKeys()))) {
    part = Part::kEarly;
  }
  if (absl::Status status = Call(part); !status.ok()) [[unlikely]] {
    status = WithAdvice(std::move(status), *change_.table);
    return first_row ? Locate(status, change_, *first_row) : status;
  }
  const catalog::WriteResponse& response = this->response();
  (is_nested_ ? execution_.action_changes : execution_.changes) += response.changes();
  if (response.has_last_insert_id()) execution_.last_insert_id = response.last_insert_id();
  RETURN_IF_ERROR(NoteEffects());
  if (is_watched_) RETURN_IF_ERROR(TellHost());
  return returning_ != nullptr && nesting_.rehearsal == nullptr ? Return(response.rows())
                                                                : absl::OkStatus();
}

absl::Status RowWriter::TellHost() {
  std::vector<Value> values;
  RETURN_IF_ERROR(DecodeValues(response().rows(), &values));
  const Table& table = *change_.table;
  // Both lists are in one order.
  const auto kind = static_cast<Host::RowChange>(request().kind() - catalog::WRITE_KIND_INSERT);
  for (size_t at = *RowIdColumn(table); at < values.size(); at += table.width()) {
    // A copy, since the hook may replace itself.
    if (const auto hook = execution_.connection.host->hooks.row_changed;
        hook && values[at].is_int())
      hook(kind, change_.database->name, table.name, values[at].as_int());
  }
  return absl::OkStatus();
}

absl::Status RowWriter::NoteEffects() {
  const catalog::WriteResponse& response = this->response();
  execution_.action_changes += response.action_changes();
  change_.table->NoteChanges(response.changes());
  if (!response.unresolved().empty())
    RETURN_IF_ERROR(execution_.connection.transaction.AddUnresolved(response.unresolved()));
  for (const catalog::DueAction& due : response.due_actions()) {
    auto entry = std::ranges::find(due_, due.number(), &Due::number);
    if (entry == due_.end()) entry = due_.insert(entry, {due.number(), Pieces(execution_.context)});
    RETURN_IF_ERROR(entry->parents.Append(due.parents()));
  }
  return nesting_.rehearsal != nullptr ? nesting_.rehearsal->Add(request(), response)
                                       : absl::OkStatus();
}

absl::Status RowWriter::WriteOrReplace(
    Part part, std::optional<uint64_t> first_row,
    absl::FunctionRef<absl::StatusOr<bool>(std::string*)> is_still_wanted) {
  if (request().on_conflict() != catalog::ON_CONFLICT_REPLACE || nesting_.actions.empty())
    return Write(part, first_row);
  request().set_on_conflict(catalog::ON_CONFLICT_REPORT);
  for (catalog::WriteRequest wanted = request();; request() = wanted) {
    RETURN_IF_ERROR(Write(Part::kEarly, first_row));
    if (response().conflict_row().empty()) return absl::OkStatus();
    if (absl::Status status = DeleteRowInTheWay(); !status.ok()) {
      const bool blames_row = first_row && CodeOf(status) == ErrorCode::kConstraint;
      return blames_row ? At(PlaceOfRow(change_, *first_row), std::move(status)) : status;
    }
    RETURN_IF_ERROR(RunDueActions());
    ASSIGN_OR_RETURN(const bool goes_on, is_still_wanted(wanted.mutable_rows()));
    if (!goes_on) return absl::OkStatus();
  }
}

absl::Status RowWriter::DeleteRowInTheWay() {
  std::vector<Value> row;
  RETURN_IF_ERROR(DecodeValues(response().conflict_row(), &row));
  if (row.size() != change_.table->width()) return MalformedConflict();
  RETURN_IF_ERROR(Remove(row));
  return response().changes() == 1 ? absl::OkStatus() : MalformedConflict();
}

absl::Status RowWriter::Remove(std::span<const Value> row) {
  std::vector<Value> key;
  for (const KeyColumn& part : change_.table->key()) key.push_back(row[part.column]);
  catalog::WriteRequest& request = Address(catalog::WRITE_KIND_DELETE, {}, ast::OnConflict::kAbort);
  EncodeValues(key, request.mutable_rows());
  request.set_returning(false);
  request.set_partial(true);
  request.set_locate_errors(false);
  RETURN_IF_ERROR(Call(Part::kEarly));
  return NoteEffects();
}

absl::Status RowWriter::RunEachDueAction() {
  for (const Due& due : std::exchange(due_, {}))
    RETURN_IF_ERROR(nesting_.Run(due.number, due.parents));
  return absl::OkStatus();
}

absl::Status RowWriter::Return(std::string_view stored_rows) {
  std::vector<Value> values;
  RETURN_IF_ERROR(DecodeValues(stored_rows, &values));
  const size_t width = change_.returning.inputs.count;
  for (size_t at = 0; at + width <= values.size(); at += width) {
    RETURN_IF_ERROR(ReturnRow({&values[at], width}));
  }
  return absl::OkStatus();
}

absl::Status RowWriter::ReturnRow(std::span<const Value> row) {
  if (returning_ == nullptr) return absl::OkStatus();
  ASSIGN_OR_RETURN(const auto result, returning_->Evaluate(row));
  return execution_.result.Add(result);
}

absl::StatusOr<std::optional<int64_t>> RowWriter::NextKey() {
  catalog::WriteRequest& request =
      Address(catalog::WRITE_KIND_INSERT, {}, ast::OnConflict::kUnstated);
  request.clear_rows();
  request.clear_caller_actions();
  request.set_asks_next_key(true);
  RETURN_IF_ERROR(Call(Part::kOnly));
  if (!response().has_next_key()) return std::nullopt;
  return response().next_key();
}

}  // namespace minisql
