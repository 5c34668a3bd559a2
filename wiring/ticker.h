#ifndef MINISQL_WIRING_TICKER_H_
#define MINISQL_WIRING_TICKER_H_

#include <chrono>
#include <functional>
#include <thread>
#include <utility>

#include "base/mutex.h"

namespace minisql::wiring {

// A thread that calls a function again and again, with a pause before each call, for as long as
// this object lives.
class Ticker {
 public:
  Ticker(std::chrono::milliseconds pause, std::function<void()> tick)
      : thread_([this, pause, tick = std::move(tick)] {
          while (!StopsWithin(pause)) tick();
        }) {}

  ~Ticker() {
    {
      const MutexLock lock(mutex_);
      stopping_ = true;
    }
    wake_.NotifyOne();
    thread_.join();
  }

 private:
  bool StopsWithin(std::chrono::milliseconds pause) ABSL_LOCKS_EXCLUDED(mutex_) {
    const auto deadline = ConditionVariable::Clock::now() + pause;
    const MutexLock lock(mutex_);
    while (!stopping_ && wake_.WaitUntil(mutex_, deadline)) {
    }
    return stopping_;
  }

  Mutex mutex_;
  ConditionVariable wake_;
  bool stopping_ ABSL_GUARDED_BY(mutex_) = false;
  std::thread thread_;
};

}  // namespace minisql::wiring

#endif  // MINISQL_WIRING_TICKER_H_
