#include "frontend/transaction/store_router.h"

#include <algorithm>
#include <type_traits>

#include "frontend/schema/schema.h"
#include "frontend/transaction/committer.h"

namespace minisql {

absl::Status StoreRouter::OpenTemporary() {
  if (temporary_ != nullptr) return absl::OkStatus();
  if (!others_.open_temporary)
    return Error(ErrorCode::kUnsupported, "this frontend has no place for temporary tables");
  ASSIGN_OR_RETURN(temporary_, others_.open_temporary());
  return absl::OkStatus();
}

absl::Status StoreRouter::BeginTemporaryChange(absl::Status may_write_store) {
  RETURN_IF_ERROR(OpenTemporary());
  only_temporary_ = true;
  may_write_store_ = std::move(may_write_store);
  return absl::OkStatus();
}

absl::StatusOr<StoreRouter::Transaction*> StoreRouter::Find(uint64_t id) {
  if (const auto found = transactions_.find(id); found != transactions_.end())
    return &found->second;
  common::TransactRequest request;
  common::TransactResponse response;
  request.mutable_scope()->set_keep(true);
  RETURN_IF_ERROR(temporary_->Transact({}, request, &response));
  const uint32_t savepoints = last_savepoints_.first == id ? last_savepoints_.second : 0;
  return &(transactions_[id] = {
               {&store_, id, savepoints}, {temporary_.get(), response.transaction()}, savepoints});
}

absl::StatusOr<StoreRouter::Transaction*> StoreRouter::Enter(const rpc::Call& call,
                                                             const common::Scope& scope) {
  const bool locks = scope.write() && !only_temporary_;
  if (const auto found = transactions_.find(scope.transaction());
      found != transactions_.end() && !locks &&
      (scope.stamp() == 0 || scope.stamp() == found->second.tested_stamp)) {
    return &found->second;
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

absl::Status StoreRouter::CommitTemporary(uint64_t id, bool read_on) {
  const auto found = transactions_.find(id);
  if (found == transactions_.end()) return absl::OkStatus();
  common::TransactRequest request;
  common::TransactResponse response;
  request.mutable_scope()->set_transaction(found->second.temporary.id);
  request.mutable_scope()->set_finish(true);
  request.set_read_on(read_on);
  absl::Status status = temporary_->Transact({}, request, &response);
  if (!status.ok() || !read_on) transactions_.erase(found);
  if (status.ok()) return status;
  return Error(ErrorCode::kIo,
               "the changes to temporary tables were lost, and any others were committed: {}",
               MessageOf(status));
}

void StoreRouter::RollBackTemporary(uint64_t id) {
  const auto found = transactions_.find(id);
  if (found == transactions_.end()) return;
  common::RollbackRequest request;
  common::RollbackResponse response;
  request.set_transaction(found->second.temporary.id);
  temporary_->Rollback({}, request, &response).IgnoreError();
  transactions_.erase(found);
}

void StoreRouter::RollBack(uint64_t id) {
  common::RollbackRequest request;
  common::RollbackResponse response;
  request.set_transaction(id);
  if (id != 0) Rollback({}, request, &response).IgnoreError();
}

absl::Status StoreRouter::Follow(const common::Scope& scope, absl::Status status,
                                 uint64_t still_open, bool read_on) {
  const uint64_t id = scope.transaction();
  if (!status.ok()) {
    if (scope.finish() && InDoubt(status) && scope.has_commit_id()) {
      in_doubt_ = id;
    } else if (scope.finish()) {
      RollBackTemporary(id);
    }
    return status;
  }
  if (id != 0) {
    const bool has_ended = scope.finish() && (still_open == 0 || read_on);
    return has_ended ? CommitTemporary(id, still_open != 0) : status;
  }
  // Both snapshots are of one moment.
  if (still_open != 0) status = Find(still_open).status();
  if (!status.ok()) RollBack(still_open);
  return status;
}

template <typename Request, typename Response>
absl::Status StoreRouter::OnStore(Method<Request, Response> method, const rpc::Call& call,
                                  const Request& request, Response* response, Access access) {
  if (temporary_ == nullptr) return (store_.*method)(call, request, response);
  const common::Scope& scope = request.scope();
  if (only_temporary_ && scope.write() && access == Access::kRead) {
    Request unlocked = request;
    unlocked.mutable_scope()->set_write(false);
    return OnStore(method, call, unlocked, response, access);
  }
  if (access == Access::kWrite) {
    if (only_temporary_) RETURN_IF_ERROR(may_write_store_);
    if (const auto found = transactions_.find(scope.transaction()); found != transactions_.end())
      RETURN_IF_ERROR(CatchUp(call, scope, found->second.savepoints, found->second.store));
  }
  bool read_on = false;
  if constexpr (std::is_same_v<Request, common::TransactRequest>) read_on = request.read_on();
  absl::Status status = (store_.*method)(call, request, response);
  return Follow(scope, std::move(status), response->transaction(), read_on);
}

template <typename Request, typename Response>
absl::Status StoreRouter::OnTemporary(Method<Request, Response> method, const rpc::Call& call,
                                      Request request, Response* response, Access access) {
  const common::Scope scope = request.scope();
  uint64_t id = scope.transaction();
  bool ends = id == 0 ? !scope.keep() : scope.finish();
  const auto run = [&]() -> absl::Status {
    ASSIGN_OR_RETURN(Transaction * transaction, Enter(call, scope));
    id = transaction->store.id;
    if (access == Access::kWrite)
      RETURN_IF_ERROR(CatchUp(call, scope, transaction->savepoints, transaction->temporary));
    request.clear_scope();
    request.mutable_scope()->set_transaction(transaction->temporary.id);
    RETURN_IF_ERROR((*temporary_.*method)(call, request, response));
    if constexpr (std::is_same_v<Response, catalog::ScanResponse>)
      ends &= response->resume().empty();
    if constexpr (std::is_same_v<Response, catalog::WriteResponse>) {
      if (ends && !response->unresolved().empty()) {
        catalog::CheckReferencesRequest check;
        catalog::CheckReferencesResponse checked;
        *check.mutable_scope() = request.scope();
        check.mutable_unresolved()->swap(*response->mutable_unresolved());
        check.set_deferred(true);
        return temporary_->CheckReferences(call, check, &checked);
      }
    }
    return absl::OkStatus();
  };
  if (absl::Status status = run(); !status.ok()) {
    if (scope.transaction() == 0 || scope.finish()) RollBack(id);
    return status;
  }
  response->set_transaction(ends ? 0 : id);
  if (!ends) return absl::OkStatus();
  common::TransactRequest commit;
  common::TransactResponse committed;
  commit.mutable_scope()->set_transaction(id);
  commit.mutable_scope()->set_finish(true);
  if (scope.has_commit_id()) *commit.mutable_scope()->mutable_commit_id() = scope.commit_id();
  return Transact(call, commit, &committed);
}

template <typename Request, typename Response>
absl::Status StoreRouter::ByTable(Method<Request, Response> method, const rpc::Call& call,
                                  const Request& request, Response* response, Access access) {
  return request.table() >= OtherStores::kLeastTemporaryId
             ? OnTemporary(method, call, request, response, access)
             : OnStore(method, call, request, response, access);
}

absl::Status StoreRouter::Scan(const rpc::Call& call, const catalog::ScanRequest& request,
                               catalog::ScanResponse* response) {
  if (temporary_ == nullptr) return store_.Scan(call, request, response);
  return ByTable(&CatalogService::Scan, call, request, response, Access::kRead);
}

absl::Status StoreRouter::Write(const rpc::Call& call, const catalog::WriteRequest& request,
                                catalog::WriteResponse* response) {
  if (temporary_ == nullptr) return store_.Write(call, request, response);
  return ByTable(&CatalogService::Write, call, request, response, Access::kWrite);
}

absl::Status StoreRouter::Inspect(const rpc::Call& call, const catalog::InspectRequest& request,
                                  catalog::InspectResponse* response) {
  if (temporary_ == nullptr) return store_.Inspect(call, request, response);
  return ByTable(&CatalogService::Inspect, call, request, response, Access::kRead);
}

absl::Status StoreRouter::ListUsers(const rpc::Call& call, const catalog::ListUsersRequest& request,
                                    catalog::ListUsersResponse* response) {
  return OnStore(&CatalogService::ListUsers, call, request, response, Access::kRead);
}

absl::Status StoreRouter::ChangeUsers(const rpc::Call& call,
                                      const catalog::ChangeUsersRequest& request,
                                      catalog::ChangeUsersResponse* response) {
  return OnStore(&CatalogService::ChangeUsers, call, request, response, Access::kWrite);
}

absl::Status StoreRouter::Check(const rpc::Call& call, const catalog::CheckRequest& request,
                                catalog::CheckResponse* response) {
  return OnStore(&CatalogService::Check, call, request, response, Access::kRead);
}

absl::Status StoreRouter::Backup(const rpc::Call& call, const catalog::BackupRequest& request,
                                 catalog::BackupResponse* response) {
  return OnStore(&CatalogService::Backup, call, request, response, Access::kRead);
}

absl::Status StoreRouter::Restore(const rpc::Call& call, const catalog::RestoreRequest& request,
                                  catalog::RestoreResponse* response) {
  return OnStore(&CatalogService::Restore, call, request, response, Access::kWrite);
}

absl::Status StoreRouter::Transact(const rpc::Call& call, const common::TransactRequest& request,
                                   common::TransactResponse* response) {
  return OnStore(&CatalogService::Transact, call, request, response, Access::kRead);
}

absl::Status StoreRouter::Describe(const rpc::Call& call, const catalog::DescribeRequest& request,
                                   catalog::DescribeResponse* response) {
  if (request.database() != kTemporaryDatabase)
    return OnStore(&CatalogService::Describe, call, request, response, Access::kRead);
  response->Clear();
  if (temporary_ == nullptr) return absl::OkStatus();
  catalog::DescribeRequest own = request;
  own.set_database("main");
  return OnTemporary(&CatalogService::Describe, call, std::move(own), response, Access::kRead);
}

absl::Status StoreRouter::ChangeSchema(const rpc::Call& call,
                                       const catalog::ChangeSchemaRequest& request,
                                       catalog::ChangeSchemaResponse* response) {
  if (request.database() != kTemporaryDatabase)
    return OnStore(&CatalogService::ChangeSchema, call, request, response, Access::kWrite);
  RETURN_IF_ERROR(OpenTemporary());
  catalog::ChangeSchemaRequest own = request;
  own.set_database("main");
  RETURN_IF_ERROR(
      OnTemporary(&CatalogService::ChangeSchema, call, std::move(own), response, Access::kWrite));
  response->set_stamp(request.scope().stamp());
  return absl::OkStatus();
}

// Each catalog passes over the references of tables that it does not have.
absl::Status StoreRouter::CheckReferences(const rpc::Call& call,
                                          const catalog::CheckReferencesRequest& request,
                                          catalog::CheckReferencesResponse* response) {
  RETURN_IF_ERROR(
      OnStore(&CatalogService::CheckReferences, call, request, response, Access::kRead));
  if (temporary_ == nullptr) return absl::OkStatus();
  return OnTemporary(&CatalogService::CheckReferences, call, request, response, Access::kRead);
}

absl::Status StoreRouter::Rollback(const rpc::Call& call, const common::RollbackRequest& request,
                                   common::RollbackResponse* response) {
  RollBackTemporary(request.transaction());
  return store_.Rollback(call, request, response);
}

absl::Status StoreRouter::FindCommit(const rpc::Call& call,
                                     const common::FindCommitRequest& request,
                                     common::FindCommitResponse* response) {
  RETURN_IF_ERROR(store_.FindCommit(call, request, response));
  const uint64_t id = std::exchange(in_doubt_, 0);
  if (response->outcome() == common::COMMIT_OUTCOME_COMMITTED) {
    // The caller asks only what became of the store's side.
    CommitTemporary(id, /*read_on=*/false).IgnoreError();
  }
  RollBackTemporary(id);
  return absl::OkStatus();
}

absl::Status StoreRouter::Savepoint(const rpc::Call& call, const common::SavepointRequest& request,
                                    common::SavepointResponse* response) {
  if (temporary_ == nullptr) {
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
    for (Side* side : {&transaction->store, &transaction->temporary}) {
      if (side->savepoints < request.depth()) continue;
      common::SavepointRequest own = request;
      own.mutable_scope()->set_transaction(side->id);
      RETURN_IF_ERROR(side->catalog->Savepoint(call, own, response));
      side->savepoints = transaction->savepoints;
    }
    transaction->tested_stamp = 0;
  }
  response->set_transaction(transaction->store.id);
  response->set_depth(transaction->savepoints);
  return absl::OkStatus();
}

}  // namespace minisql
