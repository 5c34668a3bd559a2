// A server's threads. Each polls for a request and then runs it itself.
//
// gRPC reads all of a process's sockets on whichever thread began to wait first. So if a second
// thread takes over the polling while the first runs a call, it is the second that reads the reply
// from the service below and must wake the first. Those two wake-ups cost as much as the rest of a
// short call. Hence two modes, between which Tick() chooses:
//
//  - Eager: a thread that begins a call makes sure that another polls.
//  - Solo, while calls keep coming but never overlap: nobody polls during a short call. Tick() adds
//  a
//    poller to a call that it finds running for the second time, and now and then to any call, so
//    as to notice requests that would overlap.

#ifndef MINISQL_RPC_POLLER_POOL_H_
#define MINISQL_RPC_POLLER_POOL_H_

#include <condition_variable>
#include <functional>
#include <mutex>

namespace minisql::rpc {

class PollerPool {
 public:
  // Each thread runs `poll`, which returns once its source has closed or Rejoin() says so.
  PollerPool(int max_threads, std::function<void(PollerPool&)> poll);
  // Waits for all threads. Requires: the source has closed.
  ~PollerPool();

  // A thread calls Leave() before a call, EndCall() before it sends the reply, and then Rejoin().
  // Leave() gives false if this is the last thread that there may be, which must go on polling.
  bool Leave();
  void EndCall();
  // Rests until the thread is needed to poll. False if it should end.
  bool Rejoin();

  // Gives true in solo mode, when the next Tick() should come within milliseconds.
  bool Tick();

 private:
  void AddPoller();  // Requires: mutex_ is held.

  const int max_threads_;
  const std::function<void(PollerPool&)> poll_;

  std::mutex mutex_;  // Guards all below.
  std::condition_variable needed_;
  std::condition_variable thread_ended_;
  int threads_ = 0;
  int pollers_ = 0;  // With those that have been summoned.
  int resting_ = 0;  // Without them.
  int summoned_ = 0;
  int calls_ = 0;
  bool solo_ = false;
  bool closing_ = false;
  // Since the last Tick().
  bool saw_call_ = false;
  bool saw_overlap_ = false;
  int idle_ticks_ = 0;
  unsigned ticks_ = 0;
};

}  // namespace minisql::rpc

#endif  // MINISQL_RPC_POLLER_POOL_H_
