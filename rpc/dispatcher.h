#ifndef MINISQL_RPC_DISPATCHER_H_
#define MINISQL_RPC_DISPATCHER_H_

#include <cstddef>
#include <cstdint>
#include <deque>
#include <functional>
#include <map>
#include <string>
#include <string_view>
#include <vector>

#include "absl/container/flat_hash_set.h"
#include "base/env.h"
#include "base/mutex.h"
#include "rpc/interface.h"

namespace minisql::rpc {

// A sender's name for one request. Its copies have the same one.
enum class MessageId : uint64_t { kNone = 0 };

struct DispatcherOptions {
  // Past so many calls in progress, a further one may not wait for the write lock: its
  // `lock_wait_ms` becomes zero. Waiters thus never take the last threads, which the holder of the
  // lock needs in order to release it.
  size_t max_waiting_calls = 1'024;
  // The most calls in progress for some methods, by name. One more fails with kLimit.
  std::map<std::string, size_t, std::less<>> method_limits;
  // A copy is recognized until so many other messages have arrived.
  size_t remembered_messages = 65'536;
  // Sees each error that the service returns, on the thread of the call.
  std::function<void(const absl::Status&)> on_error;
};

// The receiving end of a transport: it turns bytes into a call of a service. Thread-safe.
//
// It also counts the calls, errors and time of each method, and adds them to any StatsResponse.
class Dispatcher {
 public:
  // `env` and `service` must outlive it.
  Dispatcher(Env& env, Service& service, DispatcherOptions options = {});

  // Runs `method`, which is one of the service's, and gives each response to `reply`: exactly one,
  // if the method is unary and succeeds. A copy of an earlier message does not run. It fails with
  // kUnavailable, which tells its sender the truth: the call may have run.
  absl::Status Dispatch(const Call& call, const Method& method, MessageId id,
                        std::string_view request, Sink reply) ABSL_LOCKS_EXCLUDED(mutex_);

 private:
  struct Tally {
    size_t limit = SIZE_MAX;
    size_t running = 0;
    uint64_t calls = 0;
    uint64_t errors = 0;
    uint64_t micros = 0;
    uint64_t max_micros = 0;
  };

  Tally& TallyOf(const Method& method) ABSL_EXCLUSIVE_LOCKS_REQUIRED(mutex_);
  // Says whether the call may wait for the write lock.
  absl::StatusOr<bool> Admit(const Method& method, MessageId id) ABSL_LOCKS_EXCLUDED(mutex_);
  absl::Status Run(const Call& call, const Method& method, std::string_view bytes, bool may_wait,
                   Sink reply) ABSL_LOCKS_EXCLUDED(mutex_);
  void AddCounters(Message* response) ABSL_LOCKS_EXCLUDED(mutex_);

  Env& env_;
  Service& service_;
  const DispatcherOptions options_;

  Mutex mutex_;
  std::vector<Tally> tallies_ ABSL_GUARDED_BY(mutex_);  // In the order of the service's methods.
  size_t running_ ABSL_GUARDED_BY(mutex_) = 0;
  absl::flat_hash_set<MessageId> seen_ ABSL_GUARDED_BY(mutex_);
  std::deque<MessageId> seen_in_order_ ABSL_GUARDED_BY(mutex_);
};

}  // namespace minisql::rpc

#endif  // MINISQL_RPC_DISPATCHER_H_
