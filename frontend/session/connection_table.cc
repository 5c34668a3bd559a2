#include "frontend/session/connection_table.h"

#include <bit>
#include <utility>

#include "base/mutex.h"

namespace minisql::sql {

ConnectionTable::ConnectionTable(Env& env, size_t max_connections)
    : env_(env),
      max_connections_(max_connections),
      mask_(std::bit_ceil(max_connections) - 1),
      slots_(std::make_unique<Slot[]>(mask_ + 1)) {}

absl::Status ConnectionTable::NoSuchConnection() {
  return Error(ErrorCode::kLogin, "the connection is closed or has expired; log in again");
}

absl::StatusOr<uint64_t> ConnectionTable::Add(std::unique_ptr<Connection> connection) {
  const MutexLock lock(mutex_);
  if (free_.empty()) {
    if (used_ == max_connections_) {
      return Error(ErrorCode::kLimit, "there are too many connections; the limit is {}",
                   max_connections_);
    }
    // Remove() must work when memory has run out.
    free_.reserve(std::bit_ceil(used_ + 1));
    free_.push_back(used_++);
  }
  uint64_t id = 0;
  while (id == 0) id = (env_.Random() & ~mask_) | free_.back();
  free_.pop_back();
  Slot& slot = SlotOf(id);
  slot.state = connection->transaction_state();
  slot.connection = std::move(connection);
  slot.heard_micros = env_.MonotonicMicros();
  slot.cancel = false;
  slot.has_host = false;
  slot.id = id;
  return id;
}

absl::Status ConnectionTable::Remove(uint64_t id) {
  Slot& slot = SlotOf(id);
  if (uint64_t expected = id; id == 0 || !slot.id.compare_exchange_strong(expected, 0)) {
    return NoSuchConnection();
  }
  while (slot.busy.exchange(true)) {
    slot.cancel = true;
    env_.SleepMicros(1000);
  }
  // Destroyed outside the lock, since its rollback may wait for the catalog.
  std::unique_ptr<Connection> connection;
  const MutexLock lock(mutex_);
  connection = std::move(slot.connection);
  slot.busy = false;
  free_.push_back(id & mask_);
  return absl::OkStatus();
}

absl::Status ConnectionTable::UseBusy(
    Slot& slot, const rpc::Call& call,
    absl::FunctionRef<absl::Status(Connection&, const rpc::Call&)> work) {
  if (!slot.has_host)
    return Error(ErrorCode::kBusy, "the connection is in another call; it takes one at a time");
  Connection& connection = *slot.connection;
  return connection.CallBack([&] {
    return work(connection, {.deadline_micros = call.deadline_micros,
                             .cancel = call.cancel,
                             .interrupt = &slot.cancel});
  });
}

absl::Status ConnectionTable::SetHost(uint64_t id, Host* host) {
  return Use(id, {}, EarlierCancel::kKeep, [&](Connection& connection, const rpc::Call&) {
    connection.SetHost(host);
    SlotOf(id).has_host = true;
    return absl::OkStatus();
  });
}

absl::Status ConnectionTable::Cancel(uint64_t id) {
  Slot& slot = SlotOf(id);
  if (id == 0 || slot.id != id) return NoSuchConnection();
  slot.cancel = true;
  return absl::OkStatus();
}

absl::StatusOr<TransactionState> ConnectionTable::Ping(uint64_t id) {
  Slot& slot = SlotOf(id);
  if (id == 0 || slot.id != id) return NoSuchConnection();
  slot.heard = true;
  return slot.state.load();
}

void ConnectionTable::Sweep(int64_t idle_micros, common::KeepAliveRequest* alive) {
  std::vector<uint64_t> silent;
  {
    const MutexLock lock(mutex_);
    const int64_t now = env_.MonotonicMicros();
    for (Slot& slot : std::span(slots_.get(), used_)) {
      if (slot.connection == nullptr) continue;
      if (slot.busy || slot.heard.exchange(false)) slot.heard_micros = now;
      if (idle_micros != 0 && now - slot.heard_micros >= idle_micros) {
        silent.push_back(slot.id);
      } else {
        slot.connection->open_transactions().AppendTo(alive);
      }
    }
  }
  for (const uint64_t id : silent) Remove(id).IgnoreError();  // It may have logged out since.
}

size_t ConnectionTable::size() const {
  const MutexLock lock(mutex_);
  return used_ - free_.size();
}

}  // namespace minisql::sql
