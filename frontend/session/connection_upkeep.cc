// The calls of a connection that are about the store and take no SQL.

#include <utility>

#include "absl/cleanup/cleanup.h"
#include "base/text/name.h"
#include "frontend/session/connection.h"
#include "frontend/statements/names.h"

namespace minisql::sql {

absl::Status Connection::InspectTree(const rpc::Call& call, const InspectTreeRequest& request,
                                     InspectTreeResponse* response) {
  ConnectionTransaction& transaction = state_.transaction;
  if (transaction.lost()) return transaction.LostError();
  RETURN_IF_ERROR(transaction.Observe(state_.RefreshSchema(call, transaction.id()).status()));
  ASSIGN_OR_RETURN(const Database* database, state_.DatabaseOf({.name = {request.name()}}));
  uint32_t index = 0;
  const Table* table = database->FindTable(request.name());
  if (table == nullptr) table = database->FindIndex(request.name(), &index);
  if (table == nullptr) return database->NoSuchTable(request.name());

  catalog::InspectRequest inspect;
  catalog::InspectResponse tree;
  inspect.mutable_scope()->set_transaction(transaction.id());
  inspect.mutable_scope()->set_stamp(state_.schema->stamp());
  inspect.set_table(table->id);
  inspect.set_index(index);
  inspect.set_max_nodes(request.max_nodes());
  RETURN_IF_ERROR(transaction.Observe(state_.catalog.Inspect(call, inspect, &tree)));
  response->mutable_shape()->Swap(tree.mutable_shape());
  response->mutable_nodes()->Swap(tree.mutable_nodes());
  return absl::OkStatus();
}

absl::Status Connection::Check(const rpc::Call& call, CheckResponse* response) {
  RETURN_IF_ERROR(state_.RequireRoot("check the store"));
  catalog::CheckResponse checked;
  RETURN_IF_ERROR(state_.catalog.Check(call, {}, &checked));
  response->mutable_problems()->Swap(checked.mutable_problems());
  return absl::OkStatus();
}

// As NameInCatalog() gives it. Empty means the store.
absl::StatusOr<std::string> Connection::StoreNamed(const rpc::Call& call,
                                                   const std::string& database) {
  if (running_ != nullptr)
    return Error(ErrorCode::kInvalid, "a callback cannot back up or restore a store");
  if (database.empty()) return "";
  if (state_.schema == nullptr)
    RETURN_IF_ERROR(state_.RefreshSchema(call, state_.transaction.id()).status());
  ASSIGN_OR_RETURN(const Database* found, state_.schema->FindDatabase(database));
  if (found->is_temporary || found->is_attached) return NameInCatalog(*found);
  if (SameName(database, kMain.text)) return "";
  return Error(ErrorCode::kUnsupported, "database {} has no store of its own to copy", database);
}

absl::Status Connection::Backup(const rpc::Call& call, const BackupRequest& request,
                                std::string* resume, BackupChunk* chunk) {
  RETURN_IF_ERROR(state_.RequireRoot("back up the store"));
  const uint64_t own = request.in_transaction() ? state_.transaction.id() : 0;
  if (own == 0 && resume->empty() != (backup_transaction_ == 0)) {
    return Error(ErrorCode::kBusy, "a connection makes one backup at a time");
  }
  ASSIGN_OR_RETURN(const std::string store, StoreNamed(call, request.database()));
  catalog::BackupRequest read;
  catalog::BackupResponse response;
  read.mutable_scope()->set_transaction(own != 0 ? own : backup_transaction_);
  read.mutable_scope()->set_keep(true);
  read.set_resume(*resume);
  if (absl::Status status = state_.catalog.BackupOf(store, call, read, &response); !status.ok()) {
    EndBackup();
    return own != 0 ? state_.transaction.Observe(status) : status;
  }
  if (own == 0) backup_transaction_ = response.transaction();
  *resume = response.resume();
  if (resume->empty()) EndBackup();
  chunk->mutable_data()->swap(*response.mutable_chunk());
  return absl::OkStatus();
}

void Connection::EndBackup() { state_.committer.Rollback(std::exchange(backup_transaction_, 0)); }

absl::Status Connection::Restore(const rpc::Call& call, const RestoreRequest& given,
                                 RestoreResponse* reply) {
  RETURN_IF_ERROR(state_.RequireRoot("restore a backup"));
  ConnectionTransaction& transaction = state_.transaction;
  RETURN_IF_ERROR(transaction.RequireWritable());
  ASSIGN_OR_RETURN(const std::string store, StoreNamed(call, given.database()));
  const absl::Cleanup end = [&] { state_.catalog.Take({}); };
  if (!store.empty()) {
    ASSIGN_OR_RETURN(StoreRouter::Aim aim, state_.catalog.AimAt(store, absl::OkStatus()));
    state_.catalog.Take(std::move(aim));
  }
  state_.committer.Spend();
  if (restored_chunks_ == 0 || restore_generation_ != transaction.generation()) {
    RETURN_IF_ERROR(transaction.Begin(call, /*immediate=*/false));
    restored_chunks_ = 0;
    restore_generation_ = transaction.generation();
  }
  catalog::RestoreRequest request;
  catalog::RestoreResponse response;
  request.set_chunk(given.chunk().data());
  request.set_replaces(given.replaces());
  request.set_number(restored_chunks_++);
  Context context = {.call = call};
  RETURN_IF_ERROR(transaction.PrepareChange(call, nullptr));
  transaction.StartChange(context, ConnectionTransaction::State::kNone);
  absl::Status status = transaction.FinishChange(
      context, transaction.Change(context, ConnectionTransaction::Part::kOnly, 0,
                                  &catalog::CatalogService::Restore, request, &response));
  state_.SetSchema(nullptr);
  if (!status.ok()) transaction.Rollback(call);
  reply->set_complete(response.complete());
  return status.ok() && response.complete() ? transaction.Commit(call) : status;
}

}  // namespace minisql::sql
