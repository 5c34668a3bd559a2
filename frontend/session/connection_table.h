// The open connections, by id. A call finds and claims its connection without touching memory that
// another connection's calls touch.
//
// 1. The low bits of an id are the number of its slot. The rest is the secret.
// 2. Only the thread that has set a slot's `busy` uses its connection.
// 3. Whoever swaps a slot's id for zero closes its connection. It cancels the running call, and
//    waits until it can set `busy` itself.

#ifndef MINISQL_FRONTEND_SESSION_CONNECTION_TABLE_H_
#define MINISQL_FRONTEND_SESSION_CONNECTION_TABLE_H_

#include <atomic>
#include <cstddef>
#include <cstdint>
#include <exception>
#include <memory>
#include <vector>

#include "absl/cleanup/cleanup.h"
#include "base/env.h"
#include "base/error.h"
#include "base/mutex.h"
#include "frontend/session/connection.h"

namespace minisql::sql {

// Thread-safe.
class ConnectionTable {
 public:
  ConnectionTable(Env& env, size_t max_connections);

  // Gives the connection's id, or fails with kLimit.
  absl::StatusOr<uint64_t> Add(std::unique_ptr<Connection> connection) ABSL_LOCKS_EXCLUDED(mutex_);

  // The rest fails with kLogin if there is no such connection.

  absl::Status Remove(uint64_t id) ABSL_LOCKS_EXCLUDED(mutex_);

  // Cancel() comes between calls as well as during them. It then ends an open result at its next
  // fetch, but has no bearing on a new statement.
  enum class EarlierCancel : uint8_t { kForget, kKeep };

  // Runs `work(connection, call)`, with a call that Cancel() can end. Fails with kBusy if the
  // connection is in another call, unless it has a host: then this one is a callback from that.
  template <typename Work>
  absl::Status Use(uint64_t id, const rpc::Call& call, EarlierCancel earlier, Work work) {
    Slot& slot = SlotOf(id);
    if (id == 0 || slot.id.load() != id) [[unlikely]]
      return NoSuchConnection();
    if (slot.busy.exchange(true)) [[unlikely]]
      return UseBusy(slot, call, work);
    if (earlier == EarlierCancel::kForget && slot.cancel.load()) slot.cancel = false;
    if (slot.id.load() != id) [[unlikely]] {
      slot.busy = false;
      return NoSuchConnection();
    }
    Connection& connection = *slot.connection;
    const absl::Cleanup release = [&] {
      slot.state.store(connection.transaction_state(), std::memory_order_relaxed);
      slot.heard.store(true, std::memory_order_relaxed);
      slot.busy.store(false, std::memory_order_release);
    };
    try {
      absl::Status status = work(connection, rpc::Call{.deadline_micros = call.deadline_micros,
                                                       .cancel = call.cancel,
                                                       .interrupt = &slot.cancel});
      if (absl::IsCancelled(status)) slot.cancel = false;
      connection.FinishCall();
      return status;
    } catch (const std::exception&) {
      connection.Abandon();
      throw;
    }
  }

  // Requires: from now on, only one thread at a time calls the connection.
  absl::Status SetHost(uint64_t id, Host* host);

  // These two may come during another call.
  absl::Status Cancel(uint64_t id);
  absl::StatusOr<TransactionState> Ping(uint64_t id);

  // Removes the connections that have had no call for `idle_micros`, unless that is zero, and
  // lists the transactions of the others.
  void Sweep(int64_t idle_micros, common::KeepAliveRequest* alive) ABSL_LOCKS_EXCLUDED(mutex_);
  size_t size() const ABSL_LOCKS_EXCLUDED(mutex_);

 private:
  struct alignas(64) Slot {
    std::atomic<uint64_t> id = 0;
    std::atomic<bool> busy = false;
    std::atomic<bool> cancel = false;
    std::atomic<bool> has_host = false;
    // Since the last sweep. A call thus need not read the clock.
    std::atomic<bool> heard = false;
    std::atomic<TransactionState> state = TRANSACTION_STATE_UNSPECIFIED;
    // Both change only under `mutex_`.
    std::unique_ptr<Connection> connection;
    int64_t heard_micros = 0;
  };

  static absl::Status UseBusy(Slot& slot, const rpc::Call& call,
                              absl::FunctionRef<absl::Status(Connection&, const rpc::Call&)> work);
  static absl::Status NoSuchConnection();
  Slot& SlotOf(uint64_t id) { return slots_[id & mask_]; }

  Env& env_;
  const size_t max_connections_;
  const uint64_t mask_;
  const std::unique_ptr<Slot[]> slots_;

  mutable Mutex mutex_;
  // Slots from `used_` on have never had a connection; `free_` lists the empty ones below.
  size_t used_ ABSL_GUARDED_BY(mutex_) = 0;
  std::vector<size_t> free_ ABSL_GUARDED_BY(mutex_);
};

}  // namespace minisql::sql

#endif  // MINISQL_FRONTEND_SESSION_CONNECTION_TABLE_H_
