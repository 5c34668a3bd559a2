#ifndef MINISQL_BASE_BELL_H_
#define MINISQL_BASE_BELL_H_

#include <semaphore.h>

#include <atomic>
#include <cerrno>
#include <chrono>
#include <cstdint>
#include <ctime>

namespace minisql {

// Wakes one thread, once. A condition variable would have that thread wait for a mutex too, and
// make one more system call. The listener may destroy the bell as soon as it has heard it.
class Bell {
 public:
  Bell() { sem_init(&semaphore_, 0, 0); }
  ~Bell() { sem_destroy(&semaphore_); }
  Bell(const Bell&) = delete;
  Bell& operator=(const Bell&) = delete;

  void Ring() {
    has_rung_ = true;
    sem_post(&semaphore_);
  }

  void Listen() {
    while (sem_wait(&semaphore_) != 0) {
    }
  }

  // Says whether it has heard the ring.
  bool Listen(std::chrono::nanoseconds patience) {
    constexpr int64_t kSecond = 1'000'000'000;
    timespec until = {};
    clock_gettime(CLOCK_MONOTONIC, &until);
    const int64_t nanos = until.tv_nsec + patience.count();
    until = {until.tv_sec + nanos / kSecond, nanos % kSecond};
    while (sem_clockwait(&semaphore_, CLOCK_MONOTONIC, &until) != 0) {
      if (errno != EINTR) return false;
    }
    return has_rung_;
  }

 private:
  sem_t semaphore_;
  // Shows the order of the two threads to ThreadSanitizer, which does not know sem_clockwait().
  std::atomic<bool> has_rung_ = false;
};

}  // namespace minisql

#endif  // MINISQL_BASE_BELL_H_
