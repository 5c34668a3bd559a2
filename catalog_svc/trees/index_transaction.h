// One call to the catalog as a series of calls to the index.
//
// 1. The series does what the caller's scope says, once: its first call begins the transaction and
//    tests the stamp, and its last call ends it. A series of one call passes the scope through.
// 2. A catalog call that fails changes nothing. If the transaction is to outlive it, a savepoint
//    comes before the first write that is not also the last call.

#ifndef MINISQL_CATALOG_SVC_TREES_INDEX_TRANSACTION_H_
#define MINISQL_CATALOG_SVC_TREES_INDEX_TRANSACTION_H_

#include <cstdint>
#include <string_view>

#include "absl/functional/function_ref.h"
#include "base/bytes.h"
#include "base/env.h"
#include "base/error.h"
#include "base/limits.h"
#include "catalog_svc/trees/ids.h"
#include "proto/index.rpc.h"

namespace minisql::catalog {

enum class Access { kRead, kWrite };

// kLast promises that, unless the index has more to deliver, no call follows and nothing but damage
// can fail any more. It lets that call end the transaction.
enum class CallOrder { kMoreFollow, kLast };

struct Entry {
  std::string_view key;
  std::string_view value;
};

[[nodiscard, gnu::always_inline]] inline bool ReadEntry(ByteReader& in, Entry* entry) {
  return in.ReadString(&entry->key) && in.ReadString(&entry->value);
}

// Reads one answer from index.GetResponse.values.
[[nodiscard]] inline bool ReadAnswer(ByteReader& in, bool* found, std::string_view* value) {
  uint64_t size = 0;
  if (!in.ReadVarint(&size)) return false;
  *found = size != 0;
  return size == 0 || in.ReadBytes(size - 1, value);
}

// Adds to index.WriteRequest.changes.
inline void AppendChange(ByteWriter& out, index::Operation operation, TreeId tree, Entry entry) {
  char* to = out.Reserve(1 + 3 * kMaxVarintBytes + entry.key.size() + entry.value.size());
  *to = static_cast<char>(operation);
  to = CopyBytes(WriteVarint(WriteVarint(to + 1, Raw(tree)), entry.key.size()), entry.key);
  out.Advance(CopyBytes(WriteVarint(to, entry.value.size()), entry.value));
}

absl::Status MalformedIndexResponse();

class IndexTransaction {
 public:
  using EntryVisitor = absl::FunctionRef<absl::Status(Entry)>;
  // Gets the position of a key in the request, and its entry.
  using FoundVisitor = absl::FunctionRef<absl::Status(size_t, Entry)>;

  // Calls nothing yet. The arguments must outlive it. Its owner must call End().
  IndexTransaction(Env& env, index::IndexService& index, const rpc::Call& call,
                   const common::Scope& scope, Access access)
      : env_(env),
        index_(index),
        call_(call),
        scope_(scope),
        id_(scope.transaction()),
        writes_(access == Access::kWrite || scope.write()),
        ends_(id_ == 0 ? !scope.keep() : scope.finish()) {}

  // Does what is left of the scope, or undoes the catalog call if `outcome` is a failure. Returns
  // the call's final status.
  absl::Status End(absl::Status outcome) {
    if (outcome.ok() && tested_ && savepoint_ == 0 && (id_ == 0 || !ends_ || paused_)) [[likely]]
      return outcome;
    return outcome.ok() ? Complete() : Undo(std::move(outcome));
  }

  // Ends the whole transaction, whatever the scope says. In one process it takes no memory.
  void Rollback();

  // Zero if it is not open.
  uint64_t id() const { return id_; }
  // Whether the scope commits it.
  bool ends() const { return ends_; }
  Env& env() const { return env_; }
  // A read has more to deliver, so End() ends nothing. Requires: the transaction is open.
  void Pause() { paused_ = true; }

  // Each of these sets the request's scope.
  absl::Status Get(index::GetRequest& request, index::GetResponse* response, CallOrder order) {
    return Send(&index::IndexService::Get, request, response, order);
  }
  absl::Status Scan(index::ScanRequest& request, index::ScanResponse* response, CallOrder order) {
    return Send(&index::IndexService::Scan, request, response, order);
  }
  // If the response is `refused`, the caller must fail.
  absl::Status Write(index::WriteRequest& request, index::WriteResponse* response, CallOrder order);
  absl::Status Inspect(index::InspectRequest& request, index::InspectResponse* response,
                       CallOrder order);
  absl::Status Check(index::CheckResponse* response);
  absl::Status Savepoint(common::SavepointAction action, uint32_t* depth, CallOrder order);

  // The stamp that the transaction sees.
  absl::StatusOr<uint64_t> Stamp(CallOrder order = CallOrder::kMoreFollow);
  // Applies changes that only damage could make the index refuse.
  absl::Status Apply(std::string_view changes, CallOrder order, uint64_t new_stamp = 0);
  absl::Status Load(TreeId tree, std::string_view entries);
  absl::StatusOr<TreeId> CreateTree(uint32_t max_fanout, TreeId chosen = {});
  absl::Status DropTree(TreeId tree);

  // `ranges` is as in index.ScanRequest. The visitor may make calls of its own.
  absl::Status ForEachEntry(TreeId tree, std::string_view ranges, EntryVisitor visit);
  // Visits those of `keys` (as in index.GetRequest) that the tree has.
  absl::Status ForEachFound(TreeId tree, std::string_view keys, FoundVisitor visit);
  absl::StatusOr<bool> IsEmpty(TreeId tree);

  // For long work between calls: fails if the caller has given up, and tells the index now and then
  // that the transaction is in use.
  absl::Status KeepAlive();

 private:
  template <typename Request, typename Response>
  using Method = absl::Status (index::IndexService::*)(const rpc::Call&, const Request&, Response*);

  template <typename Request, typename Response>
  [[gnu::always_inline]] absl::Status Send(Method<Request, Response> method, Request& request,
                                           Response* response, CallOrder order) {
    if (tested_) RETURN_IF_ERROR(MayGoOn());
    FillScope(request.mutable_scope(), ends_ && order == CallOrder::kLast);
    tested_ = true;
    absl::Status status = (index_.*method)(call_, request, response);
    if (status.ok()) id_ = response->transaction();
    return status;
  }

  void FillScope(common::Scope* scope, bool ending) const {
    scope->set_transaction(id_);
    scope->set_keep(id_ == 0 && !ending);
    scope->set_finish(id_ != 0 && ending);
    scope->set_write(writes_);
    scope->set_lock_wait_ms(scope_.lock_wait_ms());
    scope->set_stamp(tested_ ? 0 : scope_.stamp());
    if (scope_.has_commit_id() || scope->has_commit_id()) {
      const common::CommitId& id = scope_.commit_id();
      scope->mutable_commit_id()->set_time(ending ? id.time() : 0);
      scope->mutable_commit_id()->set_nonce(ending ? id.nonce() : 0);
    }
  }

  // Whether a call after the first may be made.
  absl::Status MayGoOn() const;
  // Invariant 2.
  absl::Status Protect();
  absl::Status Complete();
  absl::Status Undo(absl::Status failure);

  Env& env_;
  index::IndexService& index_;
  const rpc::Call& call_;
  const common::Scope& scope_;
  uint64_t id_;
  const bool writes_;
  const bool ends_;
  // The index has been sent the scope's stamp.
  bool tested_ = false;
  bool paused_ = false;
  // The depth of the savepoint of invariant 2, or zero.
  uint32_t savepoint_ = 0;
  int64_t kept_alive_at_ = 0;
};

}  // namespace minisql::catalog

#endif  // MINISQL_CATALOG_SVC_TREES_INDEX_TRANSACTION_H_
