// One connection's view of two catalogs as one: the store's, and that of a store of its own for the
// temporary database. Until something temporary is made, it only passes calls on.
//
// 1. A transaction has a side in each, and its id is that of the store's side.
// 2. The store's side commits first, and the other then follows it. Only it has to be durable.
// 3. A side hears of savepoints only before it is written, since they take its write lock.
// 4. A stamp is the store's alone. Only this connection changes the temporary schema, and knows.

#ifndef MINISQL_FRONTEND_TRANSACTION_STORE_ROUTER_H_
#define MINISQL_FRONTEND_TRANSACTION_STORE_ROUTER_H_

#include <cstddef>
#include <cstdint>
#include <map>
#include <memory>
#include <utility>

#include "frontend/transaction/other_stores.h"
#include "proto/catalog.rpc.h"

namespace minisql {

// Not thread-safe.
class StoreRouter final : public catalog::CatalogService {
 public:
  // Both must outlive it.
  StoreRouter(catalog::CatalogService& store, const OtherStores& others)
      : store_(store), others_(others) {}

  // A statement that is meant to change only temporary things goes between these two. It takes no
  // lock on the store until it writes there after all, and that fails unless `may_write_store`.
  absl::Status BeginTemporaryChange(absl::Status may_write_store);
  void EndTemporaryChange() { only_temporary_ = false; }
  bool has_temporary() const { return temporary_ != nullptr; }

  absl::Status Describe(const rpc::Call& call, const catalog::DescribeRequest& request,
                        catalog::DescribeResponse* response) override;
  absl::Status ChangeSchema(const rpc::Call& call, const catalog::ChangeSchemaRequest& request,
                            catalog::ChangeSchemaResponse* response) override;
  absl::Status Scan(const rpc::Call& call, const catalog::ScanRequest& request,
                    catalog::ScanResponse* response) override;
  absl::Status Write(const rpc::Call& call, const catalog::WriteRequest& request,
                     catalog::WriteResponse* response) override;
  absl::Status Inspect(const rpc::Call& call, const catalog::InspectRequest& request,
                       catalog::InspectResponse* response) override;
  absl::Status CheckReferences(const rpc::Call& call,
                               const catalog::CheckReferencesRequest& request,
                               catalog::CheckReferencesResponse* response) override;
  absl::Status ListUsers(const rpc::Call& call, const catalog::ListUsersRequest& request,
                         catalog::ListUsersResponse* response) override;
  absl::Status ChangeUsers(const rpc::Call& call, const catalog::ChangeUsersRequest& request,
                           catalog::ChangeUsersResponse* response) override;
  absl::Status Check(const rpc::Call& call, const catalog::CheckRequest& request,
                     catalog::CheckResponse* response) override;
  absl::Status Backup(const rpc::Call& call, const catalog::BackupRequest& request,
                      catalog::BackupResponse* response) override;
  absl::Status Restore(const rpc::Call& call, const catalog::RestoreRequest& request,
                       catalog::RestoreResponse* response) override;
  absl::Status Transact(const rpc::Call& call, const common::TransactRequest& request,
                        common::TransactResponse* response) override;
  absl::Status Rollback(const rpc::Call& call, const common::RollbackRequest& request,
                        common::RollbackResponse* response) override;
  absl::Status Savepoint(const rpc::Call& call, const common::SavepointRequest& request,
                         common::SavepointResponse* response) override;
  absl::Status FindCommit(const rpc::Call& call, const common::FindCommitRequest& request,
                          common::FindCommitResponse* response) override;

  absl::Status Authenticate(const rpc::Call& call, const catalog::AuthenticateRequest& request,
                            catalog::AuthenticateResponse* response) override {
    return store_.Authenticate(call, request, response);
  }
  absl::Status Vacuum(const rpc::Call& call, const catalog::VacuumRequest& request,
                      catalog::VacuumResponse* response) override {
    return store_.Vacuum(call, request, response);
  }
  absl::Status KeepAlive(const rpc::Call& call, const common::KeepAliveRequest& request,
                         common::KeepAliveResponse* response) override {
    return store_.KeepAlive(call, request, response);
  }
  absl::Status Stats(const rpc::Call& call, const common::StatsRequest& request,
                     common::StatsResponse* response) override {
    return store_.Stats(call, request, response);
  }

 private:
  enum class Access : uint8_t { kRead, kWrite };
  template <typename Request, typename Response>
  using Method = absl::Status (CatalogService::*)(const rpc::Call&, const Request&, Response*);

  // One store's part of a transaction.
  struct Side {
    CatalogService* catalog = nullptr;
    uint64_t id = 0;
    uint32_t savepoints = 0;
  };
  struct Transaction {
    Side store;
    Side temporary;
    uint32_t savepoints = 0;
    uint64_t tested_stamp = 0;
  };

  template <typename Request, typename Response>
  absl::Status ByTable(Method<Request, Response> method, const rpc::Call& call,
                       const Request& request, Response* response, Access access);
  template <typename Request, typename Response>
  absl::Status OnStore(Method<Request, Response> method, const rpc::Call& call,
                       const Request& request, Response* response, Access access);
  template <typename Request, typename Response>
  absl::Status OnTemporary(Method<Request, Response> method, const rpc::Call& call, Request request,
                           Response* response, Access access);

  absl::Status OpenTemporary();
  // The transaction that has this id in the store. It begins the temporary side if need be.
  absl::StatusOr<Transaction*> Find(uint64_t id);
  // The same for a scope, whose stamp is tested. It is begun if the scope names none.
  absl::StatusOr<Transaction*> Enter(const rpc::Call& call, const common::Scope& scope);
  // Sets the savepoints that the side has yet to hear of.
  static absl::Status CatchUp(const rpc::Call& call, const common::Scope& scope,
                              uint32_t savepoints, Side& side);
  // Does to the temporary side what a call has done to the store's, which is `still_open` or zero.
  absl::Status Follow(const common::Scope& scope, absl::Status status, uint64_t still_open,
                      bool read_on);
  absl::Status CommitTemporary(uint64_t id, bool read_on);
  void RollBackTemporary(uint64_t id);
  void RollBack(uint64_t id);

  CatalogService& store_;
  const OtherStores& others_;
  std::shared_ptr<CatalogService> temporary_;
  std::map<uint64_t, Transaction> transactions_;
  bool only_temporary_ = false;
  absl::Status may_write_store_;
  // The last transaction with savepoints, and their number, while there is no temporary store.
  std::pair<uint64_t, uint32_t> last_savepoints_;
  // One whose commit may or may not have happened in the store.
  uint64_t in_doubt_ = 0;
};

}  // namespace minisql

#endif  // MINISQL_FRONTEND_TRANSACTION_STORE_ROUTER_H_
