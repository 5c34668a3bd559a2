#include "frontend/transaction/connection_transaction.h"

#include <algorithm>
#include <memory>
#include <utility>

#include "base/error_detail.h"
#include "base/text/name.h"
#include "frontend/host/host.h"

namespace minisql {
namespace {

constexpr size_t kMaxSavepoints = 10'000;

bool EndsTransaction(const absl::Status& status) {
  return InDoubt(status) || CodeOf(status) == ErrorCode::kTransactionLost;
}

}  // namespace

absl::Status ConnectionTransaction::LostError() const {
  return Error(ErrorCode::kTransactionLost,
               "the transaction was lost, and none of its changes were kept{}",
               state_ == State::kDeferred ? "" : "; end it with ROLLBACK");
}

void ConnectionTransaction::StartLost(State state, absl::Status failure) {
  commit_failure_ = std::move(failure);
  state_ = state;
  lost_ = state != State::kNone;
}

absl::Status ConnectionTransaction::RequireWritable() const {
  if (read_only_)
    return WithDetail(Fault::kReadOnly, "",
                      Error(ErrorCode::kPermission, "this connection is read-only"));
  if (!settings_.query_only) return absl::OkStatus();
  return WithDetail(
      Fault::kReadOnly, "",
      Error(ErrorCode::kPermission, "this connection is read-only while PRAGMA query_only is on"));
}

absl::Status ConnectionTransaction::PrepareToLock(const rpc::Call& call) {
  RETURN_IF_ERROR(RequireWritable());
  if (only_read_ && !results_.empty()) RETURN_IF_ERROR(MoveResultsAndLock(call));
  return SendSavepoints(call);
}

absl::Status ConnectionTransaction::PrepareOtherChange(const rpc::Call& call, const Table* table) {
  if (settings_.query_only) return RequireWritable();
  RETURN_IF_ERROR(SendSavepoints(call));
  return ReadAhead(call, table);
}

absl::Status ConnectionTransaction::SendSavepoints(const rpc::Call& call) {
  only_read_ = false;
  for (; unsent_savepoints_ > 0; --unsent_savepoints_) {
    RETURN_IF_ERROR(Observe(CallSavepoint(call, common::SAVEPOINT_ACTION_SET, 0)));
  }
  return absl::OkStatus();
}

// The lock is granted only if nothing was committed since the transaction's snapshot, and nothing
// can be while it is held. So a snapshot that is taken right then is equal to that one.
absl::Status ConnectionTransaction::MoveResultsAndLock(const rpc::Call& call) {
  Context context = {.call = call, .transaction = id_};
  RETURN_IF_ERROR(Observe(Lock(context).status()));
  common::TransactRequest request;
  common::TransactResponse response;
  request.mutable_scope()->set_keep(true);
  // Without a snapshot the results stay, and are read ahead when they must be.
  if (catalog_.Transact(call, request, &response).ok()) {
    results_.MoveTo(std::make_shared<SharedSnapshot>(committer_, response.transaction()));
  }
  return absl::OkStatus();
}

absl::Status ConnectionTransaction::ReadAhead(const rpc::Call& call, const Table* table) {
  results_.ReadAhead(call, table);
  return lost_ ? LostError() : absl::OkStatus();
}

void ConnectionTransaction::LetResultsGo(const rpc::Call& call) {
  if (results_.empty()) return;
  if (only_read_) {
    results_.MoveTo(std::make_shared<SharedSnapshot>(committer_, id_));
    id_ = 0;
  } else {
    results_.ReadAhead(call);
  }
}

absl::Status ConnectionTransaction::Begin(const rpc::Call& call, bool immediate) {
  if (state_ != State::kNone) {
    return WithDetail(
        Fault::kInTransaction, "BEGIN",
        Error(ErrorCode::kInvalid,
              "a transaction is open already; COMMIT it first, or nest one with SAVEPOINT"));
  }
  if (immediate) {
    RETURN_IF_ERROR(PrepareToLock(call));
    Context context = {.call = call};
    RETURN_IF_ERROR(Lock(context).status());
    id_ = context.transaction;
  }
  state_ = State::kExplicit;
  return absl::OkStatus();
}

absl::Status ConnectionTransaction::Commit(const rpc::Call& call) {
  if (only_read_ || id_ == 0) LetResultsGo(call);
  absl::Status status = std::exchange(commit_failure_, {});
  if (lost_ && status.ok()) {
    status = Error(ErrorCode::kTransactionLost, "the transaction was lost; nothing was committed");
  } else if (!deferred_references_.empty()) {
    status = CheckReferences(call, id_, deferred_references_, true);
    if (CodeOf(status) == ErrorCode::kConstraint) return status;
  }
  if (status.ok() && wrote_ && host_ != nullptr) {
    status = AskToCommit();
    if (!status.ok()) Rollback(call);
  }
  if (status.ok() && !results_.empty()) {
    // None of their tables has changed since they began, so the commit itself has their rows.
    uint64_t snapshot = 0;
    status = committer_.Commit(call, std::exchange(id_, 0), &snapshot);
    if (status.ok() && snapshot != 0) {
      results_.MoveTo(std::make_shared<SharedSnapshot>(committer_, snapshot));
    }
  } else if (status.ok() && wrote_) {
    status = committer_.Commit(call, std::exchange(id_, 0));
  }
  if (CodeOf(status) == ErrorCode::kUnavailable) {
    // That code alone would invite the client to send COMMIT again.
    status = Error(ErrorCode::kTransactionLost, "the transaction was lost; {}", MessageOf(status));
  }
  if (status.ok()) changed_schema_ = false;
  End();
  return status;
}

void ConnectionTransaction::Rollback(const rpc::Call& call) {
  const bool was_open = state_ != State::kNone;
  LetResultsGo(call);
  End();
  if (was_open) TellOfRollback();
}

bool ConnectionTransaction::has_hooks() const {
  return host_ != nullptr && (host_->hooks.allows_commit || host_->hooks.row_changed);
}

absl::Status ConnectionTransaction::AskToCommit() const {
  if (host_ == nullptr || !host_->hooks.allows_commit || host_->hooks.allows_commit())
    return absl::OkStatus();
  return WithDetail(
      Fault::kCommitRefused, "",
      Error(ErrorCode::kConstraint, "the program has refused the commit, so it was rolled back"));
}

void ConnectionTransaction::TellOfRollback() const {
  if (host_ != nullptr && host_->hooks.rolled_back) host_->hooks.rolled_back();
}

void ConnectionTransaction::End() {
  Reset();
  settings_.defer_foreign_keys = false;
  state_ = State::kNone;
  lost_ = false;
}

void ConnectionTransaction::Reset() {
  if (!results_.empty()) results_.Lose();
  committer_.Rollback(std::exchange(id_, 0));
  ++generation_;
  undid_schema_change_ |= std::exchange(changed_schema_, false);
  wrote_ = false;
  begun_by_savepoint_ = false;
  savepoints_.clear();
  unsent_savepoints_ = 0;
  deferred_references_.Clear();
}

absl::Status ConnectionTransaction::Lose(const absl::Status& cause) {
  Reset();
  lost_ = true;
  return Error(ErrorCode::kTransactionLost, "{} ({})", MessageOf(LostError()), MessageOf(cause));
}

absl::Status ConnectionTransaction::Observe(absl::Status status) {
  return !status.ok() && id_ != 0 && EndsTransaction(status) ? Lose(status) : std::move(status);
}

absl::Status ConnectionTransaction::CallSavepoint(const rpc::Call& call,
                                                  common::SavepointAction action, size_t depth,
                                                  uint64_t* id) {
  common::SavepointRequest request;
  common::SavepointResponse response;
  request.mutable_scope()->set_transaction(*id);
  request.mutable_scope()->set_keep(true);
  request.mutable_scope()->set_lock_wait_ms(settings_.lock_wait_ms);
  request.set_action(action);
  request.set_depth(depth);
  RETURN_IF_ERROR(catalog_.Savepoint(call, request, &response));
  *id = response.transaction();
  return absl::OkStatus();
}

absl::StatusOr<size_t> ConnectionTransaction::DepthOf(std::string_view savepoint) const {
  for (size_t depth = savepoints_.size(); depth > 0; --depth) {
    if (SameName(savepoints_[depth - 1], savepoint)) return depth;
  }
  return WithDetail(Fault::kNoSavepoint, savepoint,
                    Error(ErrorCode::kNotFound, "there is no savepoint \"{}\"{}", savepoint,
                          DidYouMean(savepoint, savepoints_)));
}

absl::Status ConnectionTransaction::SetSavepoint(const rpc::Call& call, std::string_view name,
                                                 bool locks) {
  if (savepoints_.size() == kMaxSavepoints) {
    return Error(ErrorCode::kLimit, "a transaction has at most {} savepoints", kMaxSavepoints);
  }
  absl::Status status = locks ? PrepareToLock(call) : absl::OkStatus();
  if (status.ok() && locks) status = Observe(CallSavepoint(call, common::SAVEPOINT_ACTION_SET, 0));
  if (!locks) ++unsent_savepoints_;
  if (!status.ok()) {
    // A store that is read-only or cannot grow refuses the lock, and is still to be read.
    const ErrorCode code = CodeOf(status);
    if (code != ErrorCode::kPermission && !(code == ErrorCode::kIo && !wrote_)) return status;
    ++unsent_savepoints_;
  }
  savepoints_.emplace_back(name);
  if (state_ == State::kNone) {
    begun_by_savepoint_ = settings_.autocommit;
    state_ = settings_.autocommit ? State::kExplicit : State::kHeld;
  }
  return absl::OkStatus();
}

absl::Status ConnectionTransaction::Release(const rpc::Call& call, std::string_view name) {
  ASSIGN_OR_RETURN(const size_t depth, DepthOf(name));
  if (depth == 1 && begun_by_savepoint_) return Commit(call);
  const size_t sent = sent_savepoints();
  if (depth <= sent) {
    RETURN_IF_ERROR(Observe(CallSavepoint(call, common::SAVEPOINT_ACTION_RELEASE, depth)));
  }
  savepoints_.resize(depth - 1);
  unsent_savepoints_ = savepoints_.size() - std::min(sent, savepoints_.size());
  return absl::OkStatus();
}

absl::Status ConnectionTransaction::RollbackTo(const rpc::Call& call, std::string_view name) {
  ASSIGN_OR_RETURN(const size_t depth, DepthOf(name));
  const size_t sent = sent_savepoints();
  if (depth <= sent) {
    RETURN_IF_ERROR(ReadAhead(call, nullptr));
    RETURN_IF_ERROR(Observe(CallSavepoint(call, common::SAVEPOINT_ACTION_UNDO, depth)));
    undid_schema_change_ |= changed_schema_;
  }
  savepoints_.resize(depth);
  unsent_savepoints_ = depth - std::min(sent, depth);
  return absl::OkStatus();
}

void ConnectionTransaction::StartChange(Context& context, State opens) {
  changing_ = true;
  marks_ = 0;
  opened_ = state_ == State::kNone;
  if (opened_) state_ = opens;
  changed_ = false;
  guarded_ = false;
  reply_lost_ = false;
  statement_references_.Clear();
  context.transaction = id_;
  context.keep_transaction = true;
  // Scans take the lock too, so that no commit can come between reading a row and writing it.
  context.write = true;
  context.lock_wait_ms = settings_.lock_wait_ms;
}

absl::StatusOr<uint64_t> ConnectionTransaction::Lock(Context& context) {
  common::TransactRequest request;
  common::TransactResponse response;
  RETURN_IF_ERROR(FillScope(context, Part::kOnly, 0, request.mutable_scope()));
  RETURN_IF_ERROR(catalog_.Transact(context.call, request, &response));
  context.transaction = response.transaction();
  return response.stamp();
}

absl::Status ConnectionTransaction::Guard(const rpc::Call& call) {
  if (id_ == 0 || guarded_) return absl::OkStatus();
  RETURN_IF_ERROR(CallSavepoint(call, common::SAVEPOINT_ACTION_SET, 0));
  guarded_ = true;
  return absl::OkStatus();
}

absl::Status ConnectionTransaction::SetMark(Context& context) {
  RETURN_IF_ERROR(Guard(context.call));
  RETURN_IF_ERROR(
      CallSavepoint(context.call, common::SAVEPOINT_ACTION_SET, 0, &context.transaction));
  ++marks_;
  return absl::OkStatus();
}

absl::Status ConnectionTransaction::UndoToMark(Context& context) {
  return CallSavepoint(context.call, common::SAVEPOINT_ACTION_UNDO_AND_RELEASE,
                       savepoints_.size() + guarded_ + marks_--, &context.transaction);
}

absl::Status ConnectionTransaction::DropMark(Context& context) {
  return CallSavepoint(context.call, common::SAVEPOINT_ACTION_RELEASE,
                       savepoints_.size() + guarded_ + marks_--, &context.transaction);
}

absl::Status ConnectionTransaction::FillScope(Context& context, Part part, uint64_t stamp,
                                              common::Scope* scope) {
  if (part == Part::kEarly) RETURN_IF_ERROR(Guard(context.call));
  const bool commits = part == Part::kLast && state_ == State::kNone &&
                       statement_references_.empty() && !has_hooks();
  scope->set_transaction(context.transaction);
  scope->set_keep(!commits);
  scope->set_finish(commits && context.transaction != 0);
  scope->set_write(true);
  scope->set_lock_wait_ms(settings_.lock_wait_ms);
  scope->set_stamp(stamp);
  committer_.Name(commits, scope);
  return absl::OkStatus();
}

absl::Status ConnectionTransaction::CheckReferences(const rpc::Call& call, uint64_t id,
                                                    const Pieces& references, bool deferred) {
  catalog::CheckReferencesRequest request;
  catalog::CheckReferencesResponse response;
  request.mutable_scope()->set_transaction(id);
  request.set_deferred(deferred);
  return references.ForEach([&](std::string_view piece) {
    request.mutable_unresolved()->assign(piece);
    return catalog_.CheckReferences(call, request, &response);
  });
}

absl::Status ConnectionTransaction::FinishChange(Context& context, absl::Status status) {
  changing_ = false;
  if (status.ok()) status = KeepChange(context);
  if (!status.ok()) status = UndoChange(context, std::move(status));
  context.transaction = 0;
  return status;
}

absl::Status ConnectionTransaction::KeepChange(Context& context) {
  if (!statement_references_.empty()) {
    // A statement whose commit is merely deferred still counts as a transaction of its own.
    const bool alone = state_ == State::kNone || state_ == State::kDeferred;
    if (alone || ((guarded_ || id_ == 0) && !settings_.defer_foreign_keys)) {
      RETURN_IF_ERROR(
          CheckReferences(context.call, context.transaction, statement_references_, alone));
    }
    if (!alone) {
      RETURN_IF_ERROR(statement_references_.ForEach(
          [&](std::string_view piece) { return deferred_references_.Append(piece); }));
    }
    statement_references_.Clear();
  }
  if (opened_ && !changed_) {
    committer_.Rollback(context.transaction);
    state_ = State::kNone;
  } else if (state_ == State::kNone) {
    if (context.transaction != 0) {
      RETURN_IF_ERROR(AskToCommit());
      RETURN_IF_ERROR(committer_.Commit(context.call, std::exchange(context.transaction, 0)));
    }
    changed_schema_ = false;
    settings_.defer_foreign_keys = false;
  } else {
    if (guarded_) {
      RETURN_IF_ERROR(CallSavepoint({}, common::SAVEPOINT_ACTION_RELEASE, savepoints_.size() + 1));
    }
    id_ = context.transaction;
    wrote_ |= changed_;
  }
  return absl::OkStatus();
}

absl::Status ConnectionTransaction::UndoChange(Context& context, absl::Status status) {
  undid_schema_change_ |= changed_schema_;
  if (id_ == 0) {
    committer_.Rollback(context.transaction);
    changed_schema_ = false;
    if (opened_) state_ = State::kNone;
    if (opened_ && CodeOf(status) != ErrorCode::kSchemaChanged &&
        CodeOf(status) != ErrorCode::kBusy)
      TellOfRollback();
    if (CodeOf(status) != ErrorCode::kTransactionLost) return status;
    // That code would tell the client of a lost transaction, and it has lost only this statement.
    return Error(ErrorCode::kUnavailable, "the statement changed nothing: {}", MessageOf(status));
  }
  if (EndsTransaction(status)) return Lose(status);
  if (guarded_ &&
      !CallSavepoint({}, common::SAVEPOINT_ACTION_UNDO_AND_RELEASE, savepoints_.size() + 1).ok()) {
    return Lose(status);
  }
  return status;
}

}  // namespace minisql
