// A server's threads. Each polls for a request and then runs it itself.
//
// gRPC reads all of a process's sockets on whichever thread began to wait first. So if a second
// thread takes over the polling while the first runs a call, it is the second that reads the reply
// from the service below and must wake the first. Those two wake-ups cost as much as the rest of a
// short call. Hence two modes, between which Tick() chooses:
//
//  - Eager: a thread that begins a call makes sure that another polls.
//  - Solo, while calls keep coming but never overlap: nobody polls during a short call. Tick() adds
//    a poller to a call that it finds running for the second time, and now and then to any call,
//    so as to notice requests that would overlap.

#ifndef MINISQL_RPC_POLLER_POOL_H_
#define MINISQL_RPC_POLLER_POOL_H_

#include <functional>

#include "base/mutex.h"

namespace minisql::rpc {

class PollerPool {
 public:
  // Each thread runs `poll`, which returns once its source has closed or Rejoin() says so.
  PollerPool(int max_threads, std::function<void(PollerPool&)> poll);
  // Waits for all threads. Requires: the source has closed.
  ~PollerPool();

  // A thread calls Leave() before a call, EndCall() before it sends the reply, and then Rejoin().
  // Leave() gives false if this is the last thread that there may be, which must go on polling.
  bool Leave() ABSL_LOCKS_EXCLUDED(mutex_);
  void EndCall() ABSL_LOCKS_EXCLUDED(mutex_);
  // Rests until the thread is needed to poll. False if it should end.
  bool Rejoin() ABSL_LOCKS_EXCLUDED(mutex_);

  // Gives true in solo mode, when the next Tick() should come within milliseconds.
  bool Tick() ABSL_LOCKS_EXCLUDED(mutex_);

 private:
  void AddPoller() ABSL_EXCLUSIVE_LOCKS_REQUIRED(mutex_);

  const int max_threads_;
  const std::function<void(PollerPool&)> poll_;

  Mutex mutex_;
  ConditionVariable needed_;
  ConditionVariable thread_ended_;
  int threads_ ABSL_GUARDED_BY(mutex_) = 0;
  int pollers_ ABSL_GUARDED_BY(mutex_) = 0;  // With those that have been summoned.
  int resting_ ABSL_GUARDED_BY(mutex_) = 0;  // Without them.
  int summoned_ ABSL_GUARDED_BY(mutex_) = 0;
  int calls_ ABSL_GUARDED_BY(mutex_) = 0;
  bool solo_ ABSL_GUARDED_BY(mutex_) = false;
  bool closing_ ABSL_GUARDED_BY(mutex_) = false;
  // Since the last Tick().
  bool saw_call_ ABSL_GUARDED_BY(mutex_) = false;
  bool saw_overlap_ ABSL_GUARDED_BY(mutex_) = false;
  int idle_ticks_ ABSL_GUARDED_BY(mutex_) = 0;
  unsigned ticks_ ABSL_GUARDED_BY(mutex_) = 0;
};

}  // namespace minisql::rpc

#endif  // MINISQL_RPC_POLLER_POOL_H_
