// One connection's view of several catalogs as one: the store's, that of a store of its own for the
// temporary database, and those that it has attached. Until it has any other, it only passes calls
// on.
//
// 1. A transaction has a side in each, and its id is that of the store's side.
// 2. The store's side commits first, and the others follow it one by one.
// 3. A side hears of savepoints only before it is written, since they take its write lock.
// 4. A scope's stamp is the store's alone. Only this connection changes the temporary schema, and
//    knows. For an attached store the router sends the stamp that it last described.
// 5. Above the router, no two tables have one id.

#ifndef MINISQL_FRONTEND_TRANSACTION_STORE_ROUTER_H_
#define MINISQL_FRONTEND_TRANSACTION_STORE_ROUTER_H_

#include <cstddef>
#include <cstdint>
#include <map>
#include <memory>
#include <optional>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include "frontend/transaction/other_stores.h"
#include "proto/catalog.rpc.h"

namespace minisql {

// Not thread-safe.
class StoreRouter final : public catalog::CatalogService {
 public:
  // What a statement is meant to change, if that is not the store.
  struct Aim {
    std::optional<size_t> other;
    absl::Status may_write_store;
  };

  // Both must outlive it.
  StoreRouter(catalog::CatalogService& store, const OtherStores& opener)
      : store_(store), opener_(opener) {}

  bool has_others() const { return !others_.empty(); }
  // For a statement that changes `database`, which is named as in NameInCatalog(). It takes no lock
  // on the store until it writes there after all, and that fails unless `may_write_store`.
  absl::StatusOr<Aim> AimAt(std::string_view database, absl::Status may_write_store);
  // Gives the aim before.
  Aim Take(Aim aim) { return std::exchange(aim_, std::move(aim)); }

  // attached_stores.cc
  // Requires: the connection has no changes that are not committed.
  absl::Status Attach(const std::string& name, const std::string& target, bool read_only,
                      size_t limit);
  // Fails while a transaction of any store is open.
  absl::Status Detach(std::string_view name);
  // For a transaction that has read nothing yet. It passes over those that are read-only.
  absl::Status LockAttached(const rpc::Call& call, uint64_t id, uint32_t lock_wait_ms);
  bool has_attached() const { return others_.size() > 1; }
  // The path of the store that has the database, or nothing.
  std::string FileOf(std::string_view database) const;
  // Whether the schema of an attached store is no longer the one that Describe() last gave.
  absl::StatusOr<bool> HasNewerSchema(const rpc::Call& call, uint64_t transaction);

  // Backup(), of the store that has `database`. The scope must keep its transaction.
  absl::Status BackupOf(std::string_view database, const rpc::Call& call,
                        const catalog::BackupRequest& request, catalog::BackupResponse* response);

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
  // Of the store that is aimed at.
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

  static constexpr size_t kTemporary = 0;
  // An attached store's position is in the bits of a table's id from this one up.
  static constexpr int kPositionShift = 56;

  struct Other {
    std::string database;  // With its mark.
    std::string file;
    // Null for the temporary one, until it is needed.
    std::shared_ptr<CatalogService> catalog;
    uint64_t stamp = 0;
  };
  // One store's part of a transaction.
  struct Side {
    CatalogService* catalog = nullptr;
    uint64_t id = 0;
    uint32_t savepoints = 0;
    uint64_t stamp = 0;
    // It has read a row or holds the write lock, so its snapshot must stay.
    bool is_fixed = false;
  };
  struct Transaction {
    Side store;
    std::vector<Side> others;  // As in `others_`.
    uint32_t savepoints = 0;
    uint64_t tested_stamp = 0;
  };

  // The position of the other store that has this table, and the id by which that knows it.
  static std::optional<size_t> OtherOf(uint64_t table);
  static uint64_t IdWithin(size_t other, uint64_t table);
  absl::StatusOr<size_t> FindOther(std::string_view database) const;

  template <typename Request, typename Response>
  absl::Status ByTable(Method<Request, Response> method, const rpc::Call& call,
                       const Request& request, Response* response, Access access);
  template <typename Request, typename Response>
  absl::Status OnStore(Method<Request, Response> method, const rpc::Call& call,
                       const Request& request, Response* response, Access access);
  template <typename Request, typename Response>
  absl::Status OnOther(size_t other, Method<Request, Response> method, const rpc::Call& call,
                       Request request, Response* response, Access access);

  absl::Status OpenTemporary();
  // The transaction that has this id in the store. It begins the other sides if need be.
  absl::StatusOr<Transaction*> Find(uint64_t id);
  // The same for a scope, whose stamp is tested. It is begun if the scope names none.
  absl::StatusOr<Transaction*> Enter(const rpc::Call& call, const common::Scope& scope);
  // With a scope that writes, it takes the side's write lock.
  static absl::Status Begin(const rpc::Call& call, const common::Scope& scope, Side& side);
  // Sets the savepoints that the side has yet to hear of.
  static absl::Status CatchUp(const rpc::Call& call, const common::Scope& scope,
                              uint32_t savepoints, Side& side);
  // Does to the other sides what a call has done to the store's, which is `still_open` or zero.
  absl::Status Follow(const common::Scope& scope, absl::Status status, uint64_t still_open,
                      bool read_on);
  absl::Status CommitOthers(uint64_t id, bool read_on);
  static void RollBack(Side& side);
  void RollBackOthers(uint64_t id);
  void RollBack(uint64_t id);

  CatalogService& store_;
  const OtherStores& opener_;
  // Empty, or the temporary one and then those that are attached.
  std::vector<Other> others_;
  std::map<uint64_t, Transaction> transactions_;
  Aim aim_;
  // The last transaction with savepoints, and their number, while there is no other store.
  std::pair<uint64_t, uint32_t> last_savepoints_;
  // One whose commit may or may not have happened in the store.
  uint64_t in_doubt_ = 0;
};

}  // namespace minisql

#endif  // MINISQL_FRONTEND_TRANSACTION_STORE_ROUTER_H_
