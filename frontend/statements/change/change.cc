#include "frontend/statements/change/change.h"

#include <algorithm>
#include <deque>
#include <utility>

#include "frontend/statements/change/cascades.h"
#include "frontend/statements/inspect/system_tables.h"
#include "frontend/statements/names.h"

namespace minisql {
namespace {

constexpr size_t kChunkRows = 8192;
// The rows that come back may be far larger than the keys that were sent.
constexpr size_t kReturningChunkRows = 128;

catalog::OnConflict ModeOf(ast::OnConflict on_conflict) {
  if (on_conflict == ast::OnConflict::kIgnore) return catalog::ON_CONFLICT_IGNORE;
  if (on_conflict == ast::OnConflict::kReplace) return catalog::ON_CONFLICT_REPLACE;
  return catalog::ON_CONFLICT_UNSPECIFIED;
}

}  // namespace

absl::StatusOr<Assignments> Assignments::Resolve(const Table& table,
                                                 ast::List<ast::Assignment> list) {
  Assignments result;
  for (const ast::Assignment& assignment : list) {
    ASSIGN_OR_RETURN(const uint32_t column, ResolveColumn(table, assignment.column));
    const auto earlier = std::find(result.columns.begin(), result.columns.end(), column);
    if (earlier != result.columns.end()) {
      result.values[earlier - result.columns.begin()] = assignment.value;
    } else {
      result.columns.push_back(column);
      result.values.push_back(assignment.value);
    }
  }
  return result;
}

absl::Status ChangePlan::Init(Execution& execution, const Clauses& clauses) {
  ASSIGN_OR_RETURN(database_, execution.connection.FindDatabase(clauses.table.database));
  ASSIGN_OR_RETURN(target_.table, ResolveTable(*database_, clauses.table.name));
  target_.name = clauses.alias.text;
  with_ = clauses.with;
  on_conflict_ = clauses.on_conflict;
  if (on_conflict_ == ast::OnConflict::kFail) {
    return Error(ErrorCode::kUnsupported,
                 "OR FAIL is not supported: a statement that fails always undoes all of itself");
  }
  if (IsSystemTable(table())) {
    RETURN_IF_ERROR(
        At(clauses.table.name.span, MayChangeSystemTable(execution.connection, table())));
    if (!clauses.returning.empty() || ModeOf(on_conflict_) != catalog::ON_CONFLICT_UNSPECIFIED) {
      return Error(ErrorCode::kUnsupported, "RETURNING, REPLACE and IGNORE are not supported on {}",
                   table().name);
    }
  }
  ASSIGN_OR_RETURN(rules_, TableRules::Of(execution, table()));
  if (kind_ == catalog::WRITE_KIND_DELETE || on_conflict_ == ast::OnConflict::kReplace) {
    RETURN_IF_ERROR(
        FindEndangered(execution, *database_, table(), RowEvent::kDelete, &endangered_));
  }
  return clauses.returning.empty() ? absl::OkStatus()
                                   : CompileReturning(execution, clauses.returning);
}

absl::Status ChangePlan::WatchUpdates(Execution& execution, std::span<const uint32_t> columns) {
  for (const Index& index : table().indexes) {
    for (const KeyColumn& part : index.columns) {
      if (index.unique && std::find(columns.begin(), columns.end(), part.column) != columns.end()) {
        return FindEndangered(execution, *database_, table(), RowEvent::kUpdate, &endangered_);
      }
    }
  }
  return absl::OkStatus();
}

absl::Status ChangePlan::CompileReturning(Execution& execution, ast::List<ast::ResultColumn> list) {
  std::deque<ast::Column> stars;
  std::vector<const ast::Expr*> trees;
  std::vector<std::string_view> names;
  for (const ast::ResultColumn& item : list) {
    if (item.expr != nullptr) {
      trees.push_back(item.expr);
      std::string_view& name = names.emplace_back(item.text);
      if (item.expr->kind == ast::ExprKind::kColumn) name = item.expr->As<ast::Column>().name.text;
      if (item.has_alias) name = item.alias.text;
      continue;
    }
    for (const Column& column : table().columns) {
      ast::Column& tree = stars.emplace_back();
      tree.kind = ast::ExprKind::kColumn;
      tree.span = item.span;
      tree.table = item.star_table;
      tree.name = {column.name, item.span};
      trees.push_back(&tree);
      names.emplace_back(column.name);
    }
  }
  const NamedTable stored = {.table = &table(), .name = target_.name, .with_row_number = true};
  ASSIGN_OR_RETURN(returning_, CompileExpressions(execution, trees, {&stored, 1}));
  if (explain_ != ast::Explain::kNo) return absl::OkStatus();
  for (size_t i = 0; i < names.size(); ++i) {
    result_columns_.push_back(returning_->columns()[i]);
    result_columns_.back().name = names[i];
  }
  return absl::OkStatus();
}

absl::StatusOr<RowExpressions*> ChangePlan::CompileExpressions(Execution& execution,
                                                               ast::ExprList trees,
                                                               std::span<const NamedTable> tables) {
  ASSIGN_OR_RETURN(auto compiled, RowExpressions::Compile(
                                      trees, tables, execution.connection.compile_options(with_),
                                      execution.context));
  return expressions_.emplace_back(std::move(compiled)).get();
}

absl::Status ChangePlan::Start(Execution& execution) {
  if (explain_ == ast::Explain::kPlan) {
    RETURN_IF_ERROR(RequireCurrentSchema(execution));
    return Explain(execution);
  }
  execution.rolls_back = on_conflict_ == ast::OnConflict::kRollback;
  rules_->Open(execution.context);
  const absl::Status status = RunAll(execution);
  rules_->Close();
  RETURN_IF_ERROR(status);
  if (execution.changes != 0 && execution.connection.settings.foreign_keys) {
    for (const Table* child : endangered_) RETURN_IF_ERROR(CheckAllRows(execution, *child));
  }
  table().NoteChanges(execution.changes);
  return analyze() ? Explain(execution) : absl::OkStatus();
}

absl::Status ChangePlan::RunAll(Execution& execution) {
  PendingRows rows(execution.context, execution.connection.write_request.mutable_rows(),
                   has_returning() ? kReturningChunkRows : kChunkRows);
  const size_t count = execution.runs == 1 ? execution.parameters.size()
                                           : execution.parameters.size() / execution.runs;
  for (size_t run = 0; run < execution.runs; ++run) {
    execution.context.parameters = execution.parameters.subspan(run * count, count);
    for (const auto& expression : expressions_) expression->Open(execution.context);
    const absl::Status status = RunOnce(execution, rows, run + 1 == execution.runs);
    for (const auto& expression : expressions_) expression->Close();
    RETURN_IF_ERROR(status);
  }
  return absl::OkStatus();
}

absl::Status ChangePlan::RunOnce(Execution& execution, PendingRows& rows, bool last) {
  if (absl::Status status = Collect(execution, rows); !status.ok()) {
    // Before any call, nothing has shown that the CHECK which failed is still there.
    if (CodeOf(status) == ErrorCode::kConstraint) RETURN_IF_ERROR(RequireCurrentSchema(execution));
    return status;
  }
  if (!last && RunsAreIndependent()) return absl::OkStatus();
  return rows.Drain([&](uint64_t first_row, bool last_chunk) {
    return Send(execution, first_row, last && last_chunk ? Part::kLast : Part::kEarly);
  });
}

catalog::WriteRequest& ChangePlan::Address(Execution& execution, catalog::WriteKind kind,
                                           std::span<const uint32_t> columns) const {
  catalog::WriteRequest& request = execution.connection.write_request;
  request.set_table(table().id);
  request.set_kind(kind);
  request.clear_columns();
  for (const uint32_t column : columns) request.add_columns(column);
  request.clear_added_columns();
  request.set_on_conflict(ModeOf(on_conflict_));
  request.clear_conflict_target();
  request.set_returning(has_returning() || check_stored_rows_);
  request.set_ignore_foreign_keys(!execution.connection.settings.foreign_keys);
  request.set_locate_errors(false);
  return request;
}

absl::Status ChangePlan::Write(Execution& execution, Part part) {
  ConnectionState& connection = execution.connection;
  catalog::WriteRequest& request = connection.write_request;
  catalog::WriteResponse& response = connection.write_response;
  if (IsSystemTable(table())) [[unlikely]]
    return ChangeSystemTable(execution, table(), request);

  request.set_partial(part == Part::kEarly);
  // What can still fail after the call: RETURNING, the CHECKs of other tables, and the test of a
  // deferred foreign key.
  if (request.returning() || !endangered_.empty() ||
      (connection.transaction.state() == ConnectionTransaction::State::kDeferred &&
       connection.HasDeferredForeignKeys())) {
    part = Part::kEarly;
  }
  RETURN_IF_ERROR(connection.transaction.Change(execution.context, part, execution.stamp,
                                                &catalog::CatalogService::Write, request,
                                                &response));
  execution.changes += response.changes();
  if (response.has_last_insert_id()) execution.last_insert_id = response.last_insert_id();
  if (!response.unresolved().empty()) connection.transaction.AddUnresolved(response.unresolved());
  return request.returning() ? TakeStoredRows(execution, response.rows()) : absl::OkStatus();
}

absl::Status ChangePlan::TakeStoredRows(Execution& execution, std::string_view bytes) {
  std::vector<Value> values;
  RETURN_IF_ERROR(DecodeValues(bytes, &values));
  const size_t width = table().columns.size() + (table().has_row_number ? 1 : 0);
  for (size_t at = 0; at + width <= values.size(); at += width) {
    const std::span<const Value> row(&values[at], width);
    if (check_stored_rows_) RETURN_IF_ERROR(rules_->Check(execution, row, false).status());
    if (!has_returning()) continue;
    ASSIGN_OR_RETURN(const auto result, returning_->Evaluate(row));
    RETURN_IF_ERROR(execution.result.Add(result));
  }
  return absl::OkStatus();
}

absl::Status ChangePlan::ReplaceNull(uint32_t column, Value* value) {
  if (value->is_null() && table().columns[column].not_null) {
    ASSIGN_OR_RETURN(*value, rules_->Default(column));
  }
  return absl::OkStatus();
}

absl::StatusOr<bool> ChangePlan::CheckUpdate(Execution& execution,
                                             std::span<const uint32_t> columns,
                                             std::span<Value> values, std::span<const Value> old,
                                             ast::OnConflict on_conflict) {
  execution.arena.Reset();
  for (size_t i = 0; i < columns.size(); ++i) {
    if (on_conflict == ast::OnConflict::kReplace) {
      RETURN_IF_ERROR(ReplaceNull(columns[i], &values[i]));
    }
    values[i] = rules_->Settle(execution, columns[i], values[i]);
  }
  if (old.empty() || !rules_->has_checks()) return true;
  scratch_.assign(old.begin(), old.end());
  for (size_t i = 0; i < columns.size(); ++i) scratch_[columns[i]] = values[i];
  return rules_->Check(execution, scratch_, on_conflict == ast::OnConflict::kIgnore);
}

absl::Status ChangePlan::Explain(Execution& execution) {
  const char* verb = kind_ == catalog::WRITE_KIND_INSERT   ? "Insert into"
                     : kind_ == catalog::WRITE_KIND_UPDATE ? "Update"
                                                           : "Delete from";
  std::vector<std::string> lines = {fmt::format("{} {}", verb, table().name)};
  if (analyze()) lines[0] += fmt::format(" (rows={})", execution.changes);
  ASSIGN_OR_RETURN(const auto source, ExplainSource(execution));
  for (const std::string& line : source)
    lines.push_back((lines.size() == 1 ? "└─ " : "   ") + line);
  return execution.result.SetLines("plan", lines);
}

}  // namespace minisql
