// Runs calls in transactions, as common.Scope describes.

#ifndef MINISQL_INDEX_SVC_TRANSACTIONS_H_
#define MINISQL_INDEX_SVC_TRANSACTIONS_H_

#include <atomic>
#include <cstdint>
#include <memory>

#include "absl/functional/function_ref.h"
#include "base/mutex.h"
#include "index_svc/forest.h"
#include "index_svc/service.h"
#include "index_svc/transaction_table.h"

namespace minisql::index {

// How a call's work went, short of an error.
enum class Outcome {
  kDone,
  kMore,     // A read has more to deliver, so its transaction stays open.
  kRefused,  // It counts as failed, but the response tells why.
};

// Protects a transaction from a call that fails after it has changed pages. Without it the
// transaction is lost then, which will do for work that only damage or I/O can stop midway.
class Guard {
 public:
  // `needed` is false if a failure ends the transaction in any case.
  Guard(ForestEditor& forest, bool needed) : forest_(forest), needed_(needed) {}

  bool is_needed() const { return needed_; }
  // Call it before the first change, and at most once.
  void Raise();
  // Ends the call.
  void Lower(const absl::StatusOr<Outcome>& outcome);

 private:
  ForestEditor& forest_;
  const bool needed_;
  const uint64_t edits_ = forest_.transaction().edits();
  bool raised_ = false;
};

// Thread-safe. Calls in one transaction take turns.
class Transactions {
 public:
  using ReadWork = absl::FunctionRef<absl::StatusOr<Outcome>(Forest&)>;
  using WriteWork = absl::FunctionRef<absl::StatusOr<Outcome>(ForestEditor&, Guard&)>;

  Transactions(Env& env, buffer::Pool& pool, const IndexOptions& options);

  // These return the id of the transaction that is still open, or zero.
  absl::StatusOr<uint64_t> Read(const rpc::Call& call, const common::Scope& scope, ReadWork work);
  absl::StatusOr<uint64_t> Write(const rpc::Call& call, const common::Scope& scope, WriteWork work);
  // Read(), for a scope that finishes an open transaction. See common.TransactRequest.read_on.
  absl::StatusOr<uint64_t> CommitAndReadOn(const rpc::Call& call, const common::Scope& scope,
                                           ReadWork work);

  // Takes the write lock for a transaction that the caller runs and ends itself.
  absl::StatusOr<std::unique_ptr<buffer::Transaction>> BeginWriter(const rpc::Call& call,
                                                                   uint32_t lock_wait_ms);
  // Fails if the call is cancelled or past its deadline.
  absl::Status CheckWanted(const rpc::Call& call);

  void Rollback(uint64_t id);
  void KeepAlive(uint64_t id);

  size_t open_count() const { return open_.size(); }
  uint64_t expired_count() const { return expired_count_; }

 private:
  using Slot = TransactionTable::Slot;

  // With `guarded`, no checkpoint can take the version away midway.
  absl::StatusOr<uint64_t> StartReading(const rpc::Call& call, const common::Scope& scope,
                                        ReadWork work, bool guarded);
  absl::StatusOr<uint64_t> StartWriting(const rpc::Call& call, const common::Scope& scope,
                                        WriteWork work);
  // Runs `work` on the locked slot of an open transaction, after any call that is running in it.
  template <typename Work>
  absl::StatusOr<uint64_t> Continue(const rpc::Call& call, const common::Scope& scope, Work work,
                                    bool read_on = false);
  absl::StatusOr<Outcome> ReadIn(Slot& open, const rpc::Call& call, const common::Scope& scope,
                                 ReadWork work) ABSL_EXCLUSIVE_LOCKS_REQUIRED(open.mutex);
  // For a call that failed, or that may end its transaction.
  absl::StatusOr<uint64_t> Conclude(const common::Scope& scope, Slot& open,
                                    const absl::StatusOr<Outcome>& outcome, bool read_on = false)
      ABSL_EXCLUSIVE_LOCKS_REQUIRED(open.mutex);
  absl::Status Upgrade(const rpc::Call& call, const common::Scope& scope, Slot& open)
      ABSL_EXCLUSIVE_LOCKS_REQUIRED(open.mutex);

  // Opens a transaction and gives its id. `fill` gets the locked slot, and gives it a snapshot or a
  // writer.
  absl::StatusOr<uint64_t> Register(absl::FunctionRef<absl::Status(Slot&)> fill);
  void End(Slot& open) ABSL_EXCLUSIVE_LOCKS_REQUIRED(open.mutex);
  void Touch(Slot& open);
  void ExpireIdle();

  Env& env_;
  buffer::Pool& pool_;
  const IndexOptions options_;
  TransactionTable open_;
  std::atomic<uint64_t> expired_count_ = 0;
  std::atomic<int64_t> next_expiry_ = 0;
};

}  // namespace minisql::index

#endif  // MINISQL_INDEX_SVC_TRANSACTIONS_H_
