#include "base/fork.h"

#include <pthread.h>

#include "base/mutex.h"

namespace minisql {
namespace {

// Not a recursive mutex, which the child could not unlock: its thread has a new id.
constinit Mutex mutex;
constinit thread_local int depth = 0;

// The compiler cannot follow a lock that depends on a count.
void Raise() ABSL_NO_THREAD_SAFETY_ANALYSIS {
  if (depth++ == 0) mutex.Lock();
}

void Lower() ABSL_NO_THREAD_SAFETY_ANALYSIS {
  if (--depth == 0) mutex.Unlock();
}

// Before any static constructor of the host, which may open a store and fork.
[[gnu::constructor(101)]] void WatchForks() {
  pthread_atfork(Raise, Lower, [] {
    ++internal::fork_generation;
    Lower();
  });
}

}  // namespace

ForkBarrier::ForkBarrier() { Raise(); }

ForkBarrier::~ForkBarrier() { Lower(); }

}  // namespace minisql
