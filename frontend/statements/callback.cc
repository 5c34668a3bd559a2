#include "frontend/statements/callback.h"

#include <algorithm>
#include <utility>
#include <variant>

#include "base/call_stack.h"

namespace minisql {

Callback::Callback(ConnectionState& connection, Statement& caller)
    : connection_(connection),
      caller_(caller),
      leave_(connection.leave),
      is_within_change_(connection.is_within_change),
      updates_(connection.tables_in_update.size()),
      dialect_(connection.settings.running_dialect),
      generation_(connection.transaction.generation()),
      schema_(connection.schema) {}

Callback::~Callback() {
  if (!is_inside_) return;
  connection_.transaction.Abandon();
  Restore().IgnoreError();
}

absl::Status Callback::Enter() {
  using enum ConnectionState::Leave;
  RETURN_IF_ERROR(CheckStack());
  ConnectionTransaction& transaction = connection_.transaction;
  Context& context = caller_.execution_.context;
  ConnectionState::Leave leave = kRead;
  if (!caller_.open_)
    return Error(ErrorCode::kInvalid,
                 "the connection cannot be used while it plans or ends a statement");
  if (transaction.is_changing()) {
    ASSIGN_OR_RETURN(change_, transaction.Interrupt(context));
    leave = kChangeRows;
    connection_.is_within_change = true;
  } else if (caller_.kind_ == Statement::Kind::kQuery) {
    leave = caller_.plan_->tables().empty() ? kAnything
            : caller_.in_transaction_       ? kChangeRows
                                            : kTransact;
    if (caller_.in_transaction_) RETURN_IF_ERROR(transaction.FinishRead(context, absl::OkStatus()));
    // It cannot be read ahead from within itself.
    had_cursor_in_transaction_ = transaction.results().Remove(caller_.cursor_.get());
  }
  if (change_ && std::holds_alternative<ast::Update>(caller_.tree_->body) &&
      caller_.plan_->target() != nullptr)
    connection_.tables_in_update.push_back(caller_.plan_->target()->id);
  connection_.leave = std::min(leave_, connection_.host->is_in_table_rule() ? kRead : leave);
  aim_ = connection_.catalog.Take({});
  write_request_.Swap(&connection_.write_request);
  write_response_.Swap(&connection_.write_response);
  is_inside_ = true;
  return absl::OkStatus();
}

absl::Status Callback::Leave() {
  absl::Status status = Restore();
  // The change would go on without the references that it has to test.
  if (!status.ok()) connection_.committer.Rollback(caller_.execution_.context.transaction);
  return status;
}

absl::Status Callback::Restore() {
  is_inside_ = false;
  ConnectionTransaction& transaction = connection_.transaction;
  write_request_.Swap(&connection_.write_request);
  write_response_.Swap(&connection_.write_response);
  connection_.catalog.Take(std::move(aim_));
  connection_.leave = leave_;
  connection_.is_within_change = is_within_change_;
  connection_.tables_in_update.resize(updates_);
  connection_.settings.TakeUp(dialect_);
  // A change goes on to compile its triggers on it.
  if (caller_.kind_ != Statement::Kind::kQuery && connection_.schema != schema_)
    connection_.SetSchema(schema_);
  if (change_) return transaction.Resume(*std::move(change_));

  Context& context = caller_.execution_.context;
  const bool has_ended = transaction.generation() != generation_;
  // A query whose transaction has ended keeps its id, and so fails at its next scan.
  if (caller_.in_transaction_ && (!has_ended || caller_.plan_->tables().empty()))
    transaction.StartRead(context);
  if (had_cursor_in_transaction_ && !has_ended) transaction.results().Add(caller_.cursor_.get());
  return absl::OkStatus();
}

}  // namespace minisql
