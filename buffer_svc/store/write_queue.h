// The write lock between processes, and the line of those who wait for it.
//
// The lock is a word on the board that names its holder, so taking a free one costs no system call.
// Each writer also locks a byte of the store file for as long as it lives, and the write lock of
// one whose byte is free may be taken over.
//
// The line is only for fairness and for quick waking: each waiter draws a ticket on the board, and
// is rung when the lock is free and the ticket is first. One that has died or is stopped is passed
// over, once the lock has been seen to lie idle.

#ifndef MINISQL_BUFFER_SVC_STORE_WRITE_QUEUE_H_
#define MINISQL_BUFFER_SVC_STORE_WRITE_QUEUE_H_

#include <cstdint>

#include "absl/functional/function_ref.h"
#include "base/env.h"
#include "buffer_svc/store/membership.h"

namespace minisql::buffer {

// For one thread at a time. Requires: the process is a member of a group.
class WriteQueue {
 public:
  WriteQueue(Env& env, File& store, const Membership& membership)
      : env_(env), store_(store), membership_(membership) {}

  // Returns false once Env::MonotonicMicros() has reached `deadline`. While it waits it calls
  // `poll` now and then, and gives up with the error that this returns.
  absl::StatusOr<bool> Acquire(int64_t deadline, absl::FunctionRef<absl::Status()> poll);
  // Whoever copies a file over the board takes the lock from its holder.
  bool IsStillHeld() const;
  // Leaves a lock alone that has passed to another. Requires: Acquire() has returned true.
  void Release();

 private:
  absl::StatusOr<bool> Wait(uint32_t& ticket, int64_t deadline,
                            absl::FunctionRef<absl::Status()> poll);
  // Whether `holder` is nobody, or has died.
  absl::StatusOr<bool> IsGone(WriterId holder);
  absl::StatusOr<bool> TryToTake();
  void RingFirst();

  Env& env_;
  File& store_;
  const Membership& membership_;
  WriterId id_ = WriterId::kNobody;
  // Assertions go by this and not by the board, which any process can damage.
  bool is_held_ = false;
};

}  // namespace minisql::buffer

#endif  // MINISQL_BUFFER_SVC_STORE_WRITE_QUEUE_H_
