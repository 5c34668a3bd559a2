// The calls. store_sides.cc has the transactions that they run in.

#include "frontend/transaction/store_router.h"

#include <type_traits>

#include "base/bytes.h"
#include "frontend/schema/schema.h"

namespace minisql {

std::optional<size_t> StoreRouter::OtherOf(uint64_t table) {
  if (table >= OtherStores::kLeastTemporaryId) return kTemporary;
  return table >> kPositionShift != 0 ? std::optional(table >> kPositionShift) : std::nullopt;
}

// It is its own inverse.
uint64_t StoreRouter::IdWithin(size_t other, uint64_t table) {
  return table ^ (uint64_t{other} << kPositionShift);
}

template <typename Request, typename Response>
absl::Status StoreRouter::OnStore(Method<Request, Response> method, const rpc::Call& call,
                                  const Request& request, Response* response, Access access) {
  if (!has_others()) return (store_.*method)(call, request, response);
  const common::Scope& scope = request.scope();
  if (aim_.other && scope.write() && access == Access::kRead) {
    Request unlocked = request;
    unlocked.mutable_scope()->set_write(false);
    return OnStore(method, call, unlocked, response, access);
  }
  if (access == Access::kWrite) {
    RETURN_IF_ERROR(aim_.may_write_store);
    if (const auto found = transactions_.find(scope.transaction()); found != transactions_.end())
      RETURN_IF_ERROR(CatchUp(call, scope, found->second.savepoints, found->second.store));
  }
  bool read_on = false;
  if constexpr (std::is_same_v<Request, common::TransactRequest>) read_on = request.read_on();
  absl::Status status = (store_.*method)(call, request, response);
  return Follow(scope, std::move(status), response->transaction(), read_on);
}

template <typename Request, typename Response>
absl::Status StoreRouter::OnOther(size_t other, Method<Request, Response> method,
                                  const rpc::Call& call, Request request, Response* response,
                                  Access access) {
  constexpr bool kDescribes = std::is_same_v<Response, catalog::DescribeResponse>;
  const common::Scope scope = request.scope();
  uint64_t id = scope.transaction();
  bool ends = id == 0 ? !scope.keep() : scope.finish();
  const auto run = [&]() -> absl::Status {
    ASSIGN_OR_RETURN(Transaction * transaction, Enter(call, scope));
    id = transaction->store.id;
    Side& side = transaction->others[other];
    if (scope.write() && !side.is_fixed && (aim_.other == other || access == Access::kWrite))
      RETURN_IF_ERROR(Begin(call, scope, side));
    side.is_fixed |= !kDescribes && !std::is_same_v<Response, catalog::InspectResponse>;
    if (access == Access::kWrite)
      RETURN_IF_ERROR(CatchUp(call, scope, transaction->savepoints, side));
    request.clear_scope();
    request.mutable_scope()->set_transaction(side.id);
    request.mutable_scope()->set_lock_wait_ms(scope.lock_wait_ms());
    if (!kDescribes && scope.stamp() != 0) request.mutable_scope()->set_stamp(side.stamp);
    RETURN_IF_ERROR((*side.catalog.*method)(call, request, response));
    if constexpr (kDescribes || std::is_same_v<Response, catalog::ChangeSchemaResponse>) {
      if (other != kTemporary) others_[other].stamp = side.stamp = response->stamp();
    }
    if constexpr (std::is_same_v<Response, catalog::ScanResponse>)
      ends &= response->resume().empty();
    if constexpr (std::is_same_v<Response, catalog::WriteResponse>) {
      if (ends && !response->unresolved().empty()) {
        catalog::CheckReferencesRequest check;
        catalog::CheckReferencesResponse checked;
        *check.mutable_scope() = request.scope();
        check.mutable_unresolved()->swap(*response->mutable_unresolved());
        check.set_deferred(true);
        return side.catalog->CheckReferences(call, check, &checked);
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
  const std::optional<size_t> other = OtherOf(request.table());
  if (!other || *other >= others_.size()) return OnStore(method, call, request, response, access);
  Request own = request;
  own.set_table(IdWithin(*other, request.table()));
  if constexpr (std::is_same_v<Request, catalog::WriteRequest>) {
    for (catalog::ActionName& action : *own.mutable_caller_actions())
      action.set_table(IdWithin(*other, action.table()));
  }
  return OnOther(*other, method, call, std::move(own), response, access);
}

absl::Status StoreRouter::Scan(const rpc::Call& call, const catalog::ScanRequest& request,
                               catalog::ScanResponse* response) {
  if (!has_others()) return store_.Scan(call, request, response);
  return ByTable(&CatalogService::Scan, call, request, response, Access::kRead);
}

absl::Status StoreRouter::Write(const rpc::Call& call, const catalog::WriteRequest& request,
                                catalog::WriteResponse* response) {
  if (!has_others()) return store_.Write(call, request, response);
  RETURN_IF_ERROR(ByTable(&CatalogService::Write, call, request, response, Access::kWrite));
  if (has_attached() && !response->unresolved().empty()) {
    // References name their tables by the ids of their own store.
    std::string tagged;
    AppendVarint(&tagged, OtherOf(request.table()).value_or(kTemporary));
    AppendString(&tagged, response->unresolved());
    response->set_unresolved(std::move(tagged));
  }
  return absl::OkStatus();
}

// The store and the temporary one each pass over the references of the other's tables.
absl::Status StoreRouter::CheckReferences(const rpc::Call& call,
                                          const catalog::CheckReferencesRequest& request,
                                          catalog::CheckReferencesResponse* response) {
  if (!has_others()) return store_.CheckReferences(call, request, response);
  std::vector<std::string> parts(others_.size());
  if (!has_attached()) parts[kTemporary] = request.unresolved();
  for (ByteReader in(request.unresolved()); has_attached() && !in.empty();) {
    uint64_t other = 0;
    std::string_view references;
    if (!in.ReadVarint(&other) || other >= parts.size() || !in.ReadString(&references))
      return Error(ErrorCode::kCorrupt, "a temporary file is damaged");
    parts[other] += references;
  }
  constexpr auto kCheck = &CatalogService::CheckReferences;
  catalog::CheckReferencesRequest own = request;
  for (size_t other = 0; other < parts.size(); ++other) {
    if (parts[other].empty()) continue;
    own.set_unresolved(parts[other]);
    if (other == kTemporary) RETURN_IF_ERROR(OnStore(kCheck, call, own, response, Access::kRead));
    if (others_[other].catalog != nullptr)
      RETURN_IF_ERROR(OnOther(other, kCheck, call, own, response, Access::kRead));
  }
  return absl::OkStatus();
}

absl::Status StoreRouter::Inspect(const rpc::Call& call, const catalog::InspectRequest& request,
                                  catalog::InspectResponse* response) {
  if (!has_others()) return store_.Inspect(call, request, response);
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

absl::Status StoreRouter::BackupOf(std::string_view database, const rpc::Call& call,
                                   const catalog::BackupRequest& request,
                                   catalog::BackupResponse* response) {
  if (!database.starts_with(kOtherStoreMark)) return Backup(call, request, response);
  if (database == kTemporaryDatabase) RETURN_IF_ERROR(OpenTemporary());
  ASSIGN_OR_RETURN(const size_t other, FindOther(database));
  return OnOther(other, &CatalogService::Backup, call, request, response, Access::kRead);
}

absl::Status StoreRouter::Restore(const rpc::Call& call, const catalog::RestoreRequest& request,
                                  catalog::RestoreResponse* response) {
  if (aim_.other)
    return OnOther(*aim_.other, &CatalogService::Restore, call, request, response, Access::kWrite);
  return OnStore(&CatalogService::Restore, call, request, response, Access::kWrite);
}

absl::Status StoreRouter::Transact(const rpc::Call& call, const common::TransactRequest& request,
                                   common::TransactResponse* response) {
  RETURN_IF_ERROR(OnStore(&CatalogService::Transact, call, request, response, Access::kRead));
  if (!aim_.other || !request.scope().write() || response->transaction() == 0)
    return absl::OkStatus();
  ASSIGN_OR_RETURN(Transaction * transaction, Find(response->transaction()));
  Side& side = transaction->others[*aim_.other];
  absl::Status status = side.is_fixed ? absl::OkStatus() : Begin(call, request.scope(), side);
  if (!status.ok() && request.scope().transaction() == 0) RollBack(response->transaction());
  return status;
}

absl::Status StoreRouter::Describe(const rpc::Call& call, const catalog::DescribeRequest& request,
                                   catalog::DescribeResponse* response) {
  if (!request.database().starts_with(kOtherStoreMark)) {
    RETURN_IF_ERROR(OnStore(&CatalogService::Describe, call, request, response, Access::kRead));
    for (size_t other = kTemporary + 1; other < others_.size(); ++other)
      response->add_databases(others_[other].database);
    return absl::OkStatus();
  }
  response->Clear();
  if (!has_others()) return absl::OkStatus();
  ASSIGN_OR_RETURN(const size_t other, FindOther(request.database()));
  if (others_[other].catalog == nullptr) return absl::OkStatus();
  catalog::DescribeRequest own = request;
  own.set_database("main");
  RETURN_IF_ERROR(
      OnOther(other, &CatalogService::Describe, call, std::move(own), response, Access::kRead));
  for (catalog::Table& table : *response->mutable_tables()) {
    table.set_id(IdWithin(other, table.id()));
    if (OtherOf(table.id()) != other)
      return Error(ErrorCode::kCorrupt, "table {} has a damaged id", table.name());
  }
  return absl::OkStatus();
}

absl::Status StoreRouter::ChangeSchema(const rpc::Call& call,
                                       const catalog::ChangeSchemaRequest& request,
                                       catalog::ChangeSchemaResponse* response) {
  if (!request.database().starts_with(kOtherStoreMark))
    return OnStore(&CatalogService::ChangeSchema, call, request, response, Access::kWrite);
  if (request.database() == kTemporaryDatabase) RETURN_IF_ERROR(OpenTemporary());
  ASSIGN_OR_RETURN(const size_t other, FindOther(request.database()));
  catalog::ChangeSchemaRequest own = request;
  own.set_database("main");
  RETURN_IF_ERROR(OnOther(other, &CatalogService::ChangeSchema, call, std::move(own), response,
                          Access::kWrite));
  response->set_stamp(request.scope().stamp());
  return absl::OkStatus();
}

}  // namespace minisql
