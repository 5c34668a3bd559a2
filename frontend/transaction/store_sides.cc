// The part of StoreRouter that keeps a transaction's sides in step.

#include <span>

#include "frontend/transaction/committer.h"
#include "frontend/transaction/store_router.h"

namespace minisql {

absl::StatusOr<StoreRouter::Transaction*> StoreRouter::Find(uint64_t id) {
  const uint32_t savepoints = last_savepoints_.first == id ? last_savepoints_.second : 0;
  Transaction& transaction = transactions_
                                 .try_emplace(id, Transaction{.store = {&store_, id, savepoints},
                                                              .savepoints = savepoints})
                                 .first->second;
  transaction.others.resize(others_.size());
  for (size_t other = 0; other < others_.size(); ++other) {
    Side& side = transaction.others[other];
    if (side.id != 0 || others_[other].catalog == nullptr) continue;
    side = {.catalog = others_[other].catalog.get(), .stamp = others_[other].stamp};
    RETURN_IF_ERROR(Begin({}, {}, side));
  }
  return &transaction;
}

absl::Status StoreRouter::Begin(const rpc::Call& call, const common::Scope& scope, Side& side) {
  common::TransactRequest request;
  common::TransactResponse response;
  request.mutable_scope()->set_keep(true);
  request.mutable_scope()->set_write(scope.write());
  request.mutable_scope()->set_lock_wait_ms(scope.lock_wait_ms());
  RETURN_IF_ERROR(side.catalog->Transact(call, request, &response));
  RollBack(side);
  side.id = response.transaction();
  side.is_fixed = scope.write();
  return absl::OkStatus();
}

absl::Status StoreRouter::LockAttached(const rpc::Call& call, uint64_t id, uint32_t lock_wait_ms) {
  ASSIGN_OR_RETURN(Transaction * transaction, Find(id));
  common::Scope scope;
  scope.set_write(true);
  scope.set_lock_wait_ms(lock_wait_ms);
  for (Side& side : std::span(transaction->others).subspan(kTemporary + 1)) {
    if (side.catalog == nullptr) continue;
    const absl::Status status = Begin(call, scope, side);
    if (CodeOf(status) != ErrorCode::kPermission) RETURN_IF_ERROR(status);
  }
  return absl::OkStatus();
}

absl::StatusOr<StoreRouter::Transaction*> StoreRouter::Enter(const rpc::Call& call,
                                                             const common::Scope& scope) {
  const bool locks = scope.write() && !aim_.other;
  if (const auto found = transactions_.find(scope.transaction());
      found != transactions_.end() && !locks &&
      (scope.stamp() == 0 || scope.stamp() == found->second.tested_stamp)) {
    return Find(scope.transaction());
  }
  common::TransactRequest request;
  common::TransactResponse response;
  common::Scope& own = *request.mutable_scope() = scope;
  own.set_keep(true);
  own.set_finish(false);
  own.set_write(locks);
  own.clear_commit_id();
  RETURN_IF_ERROR(Transact(call, request, &response));
  ASSIGN_OR_RETURN(Transaction * transaction, Find(response.transaction()));
  transaction->tested_stamp = response.stamp();
  return transaction;
}

absl::Status StoreRouter::CatchUp(const rpc::Call& call, const common::Scope& scope,
                                  uint32_t savepoints, Side& side) {
  for (; side.savepoints < savepoints; ++side.savepoints) {
    common::SavepointRequest request;
    common::SavepointResponse response;
    request.mutable_scope()->set_transaction(side.id);
    request.mutable_scope()->set_lock_wait_ms(scope.lock_wait_ms());
    request.set_action(common::SAVEPOINT_ACTION_SET);
    RETURN_IF_ERROR(side.catalog->Savepoint(call, request, &response));
  }
  return absl::OkStatus();
}

absl::Status StoreRouter::CommitOthers(uint64_t id, bool read_on) {
  const auto found = transactions_.find(id);
  if (found == transactions_.end()) return absl::OkStatus();
  absl::Status failure;
  for (size_t other = 0; other < found->second.others.size(); ++other) {
    Side& side = found->second.others[other];
    if (side.id == 0) continue;
    common::TransactRequest request;
    common::TransactResponse response;
    request.mutable_scope()->set_transaction(side.id);
    request.mutable_scope()->set_finish(true);
    request.set_read_on(read_on);
    if (const absl::Status status = side.catalog->Transact({}, request, &response); !status.ok()) {
      failure.Update(Error(
          ErrorCode::kIo, "the changes to database {} were lost, and any others were committed: {}",
          others_[other].database.substr(1), MessageOf(status)));
    } else if (!read_on) {
      side.id = 0;
    }
  }
  if (!failure.ok() || !read_on) RollBackOthers(id);
  return failure;
}

void StoreRouter::RollBack(Side& side) {
  if (side.id == 0) return;
  common::RollbackRequest request;
  common::RollbackResponse response;
  request.set_transaction(std::exchange(side.id, 0));
  side.catalog->Rollback({}, request, &response).IgnoreError();
}

void StoreRouter::RollBackOthers(uint64_t id) {
  const auto found = transactions_.find(id);
  if (found == transactions_.end()) return;
  for (Side& side : found->second.others) RollBack(side);
  transactions_.erase(found);
}

void StoreRouter::RollBack(uint64_t id) {
  RollBackOthers(id);
  Side store = {&store_, id};
  RollBack(store);
}

absl::Status StoreRouter::Follow(const common::Scope& scope, absl::Status status,
                                 uint64_t still_open, bool read_on) {
  const uint64_t id = scope.transaction();
  if (!status.ok()) {
    if (scope.finish() && InDoubt(status) && scope.has_commit_id()) {
      in_doubt_ = id;
    } else if (scope.finish()) {
      RollBackOthers(id);
    }
    return status;
  }
  if (id != 0) {
    const bool has_ended = scope.finish() && (still_open == 0 || read_on);
    return has_ended ? CommitOthers(id, still_open != 0) : status;
  }
  // All snapshots are of one moment.
  if (still_open != 0) status = Find(still_open).status();
  if (!status.ok()) RollBack(still_open);
  return status;
}

absl::Status StoreRouter::Rollback(const rpc::Call& call, const common::RollbackRequest& request,
                                   common::RollbackResponse* response) {
  RollBackOthers(request.transaction());
  return store_.Rollback(call, request, response);
}

absl::Status StoreRouter::FindCommit(const rpc::Call& call,
                                     const common::FindCommitRequest& request,
                                     common::FindCommitResponse* response) {
  RETURN_IF_ERROR(store_.FindCommit(call, request, response));
  const uint64_t id = std::exchange(in_doubt_, 0);
  if (response->outcome() == common::COMMIT_OUTCOME_COMMITTED) {
    // The caller asks only what became of the store's side.
    CommitOthers(id, /*read_on=*/false).IgnoreError();
  }
  RollBackOthers(id);
  return absl::OkStatus();
}

absl::Status StoreRouter::Savepoint(const rpc::Call& call, const common::SavepointRequest& request,
                                    common::SavepointResponse* response) {
  if (!has_others()) {
    RETURN_IF_ERROR(store_.Savepoint(call, request, response));
    last_savepoints_ = {response->transaction(), response->depth()};
    return absl::OkStatus();
  }
  const bool sets = request.action() == common::SAVEPOINT_ACTION_SET;
  common::Scope scope = request.scope();
  scope.set_write(sets);
  ASSIGN_OR_RETURN(Transaction * transaction, Enter(call, scope));
  if (sets) {
    ++transaction->savepoints;
  } else {
    const bool stays = request.action() == common::SAVEPOINT_ACTION_UNDO;
    transaction->savepoints = request.depth() - (stays ? 0 : 1);
    const auto pass_on = [&](Side& side) {
      if (side.savepoints < request.depth()) return absl::OkStatus();
      common::SavepointRequest own = request;
      own.mutable_scope()->set_transaction(side.id);
      side.savepoints = transaction->savepoints;
      return side.catalog->Savepoint(call, own, response);
    };
    RETURN_IF_ERROR(pass_on(transaction->store));
    for (Side& side : transaction->others) RETURN_IF_ERROR(pass_on(side));
    transaction->tested_stamp = 0;
  }
  response->set_transaction(transaction->store.id);
  response->set_depth(transaction->savepoints);
  return absl::OkStatus();
}

}  // namespace minisql
