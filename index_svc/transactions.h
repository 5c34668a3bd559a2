// Runs calls in transactions, as common.Scope describes.

#ifndef MINISQL_INDEX_SVC_TRANSACTIONS_H_
#define MINISQL_INDEX_SVC_TRANSACTIONS_H_

#include <array>
#include <atomic>
#include <cstdint>
#include <memory>
#include <mutex>
#include <optional>

#include "absl/container/flat_hash_map.h"
#include "absl/functional/function_ref.h"
#include "buffer_svc/pool/transaction.h"
#include "index_svc/service.h"

namespace minisql::index {

// How a call's work went, short of an error.
enum class Outcome {
  kDone,
  kMore,     // A read has more to deliver, so its transaction stays open.
  kRefused,  // It counts as failed, but the response tells why.
};

// Thread-safe. Calls in one transaction take turns.
class Transactions {
 public:
  using ReadWork = absl::FunctionRef<absl::StatusOr<Outcome>(buffer::View&)>;
  using WriteWork = absl::FunctionRef<absl::StatusOr<Outcome>(buffer::Transaction&)>;

  // What protects the transaction from work that fails after it has changed pages.
  enum class Guard {
    kSavepoint,
    // Nothing: the transaction is lost then. For work that only damage or I/O can stop midway.
    kNone,
  };

  Transactions(Env& env, buffer::Pool& pool, const IndexOptions& options);

  // These return the id of the transaction that is still open, or zero.
  absl::StatusOr<uint64_t> Read(const rpc::Call& call, const common::Scope& scope, ReadWork work);
  absl::StatusOr<uint64_t> Write(const rpc::Call& call, const common::Scope& scope, Guard guard,
                                 WriteWork work);

  // Takes the write lock for a transaction that the caller runs and ends itself.
  absl::StatusOr<std::unique_ptr<buffer::Transaction>> BeginWriter(const rpc::Call& call,
                                                                   uint32_t lock_wait_ms);
  // Fails if the call is cancelled or past its deadline.
  absl::Status CheckWanted(const rpc::Call& call);

  void Rollback(uint64_t id);
  void KeepAlive(uint64_t id);

  size_t open_count() const { return open_count_; }
  uint64_t expired_count() const { return expired_count_; }

 private:
  // A transaction between calls. It has a snapshot or a writer, and neither once it has ended.
  struct Open {
    std::mutex mutex;  // Held for the length of a call.
    std::optional<buffer::Snapshot> snapshot;
    std::unique_ptr<buffer::Transaction> writer;
    std::atomic<int64_t> last_used = 0;
    std::atomic<bool> is_waiting = false;  // For the write lock.
  };

  // Several, so that threads in different transactions seldom meet.
  struct alignas(64) Shard {
    std::mutex mutex;
    absl::flat_hash_map<uint64_t, std::shared_ptr<Open>> open;
  };

  absl::StatusOr<uint64_t> StartWriting(const rpc::Call& call, const common::Scope& scope,
                                        WriteWork work);
  absl::StatusOr<uint64_t> Continue(const common::Scope& scope,
                                    absl::FunctionRef<absl::StatusOr<Outcome>(Open&)> work);
  absl::Status Upgrade(const rpc::Call& call, const common::Scope& scope, Open& open);

  Shard& ShardOf(uint64_t id) { return shards_[id % shards_.size()]; }
  std::shared_ptr<Open> Find(uint64_t id);
  absl::StatusOr<uint64_t> Register(std::shared_ptr<Open> open);
  // Requires: open.mutex.
  void End(uint64_t id, Open& open);
  void Touch(Open& open);
  void ExpireIdle();

  Env& env_;
  buffer::Pool& pool_;
  const IndexOptions options_;
  std::array<Shard, 16> shards_;
  // Starts at random, so that an id from before a restart finds nothing.
  std::atomic<uint64_t> next_id_;
  std::atomic<size_t> open_count_ = 0;
  std::atomic<uint64_t> expired_count_ = 0;
  std::atomic<int64_t> next_expiry_ = 0;
};

}  // namespace minisql::index

#endif  // MINISQL_INDEX_SVC_TRANSACTIONS_H_
