// A line on the terminal that shows that long work is going on.

#ifndef MINISQL_CLIENTS_SHELL_PROGRESS_H_
#define MINISQL_CLIENTS_SHELL_PROGRESS_H_

#include <chrono>
#include <string>
#include <string_view>
#include <thread>

#include "base/mutex.h"

namespace minisql {

// Draws on standard error, if that is a terminal, from a thread of its own: the shell's thread may
// be inside one long call. The line appears once the screen has been still for half a second.
class Progress {
 public:
  Progress();
  ~Progress();

  // Work begins. It is called `label` until Describe() says more.
  void Start(std::string_view label) ABSL_LOCKS_EXCLUDED(mutex_);
  // `share` is from 0 to 1, or negative if it is not known.
  void Describe(std::string_view label, double share) ABSL_LOCKS_EXCLUDED(mutex_);
  // Erases the line, before something else is written.
  void Hide() ABSL_LOCKS_EXCLUDED(mutex_);
  void Stop() ABSL_LOCKS_EXCLUDED(mutex_);

 private:
  using Clock = std::chrono::steady_clock;

  void Loop() ABSL_LOCKS_EXCLUDED(mutex_);
  void Draw() ABSL_EXCLUSIVE_LOCKS_REQUIRED(mutex_);
  void Erase() ABSL_EXCLUSIVE_LOCKS_REQUIRED(mutex_);

  const bool enabled_;
  Mutex mutex_;
  ConditionVariable wake_;
  bool closing_ ABSL_GUARDED_BY(mutex_) = false;
  bool running_ ABSL_GUARDED_BY(mutex_) = false;
  bool visible_ ABSL_GUARDED_BY(mutex_) = false;
  std::string label_ ABSL_GUARDED_BY(mutex_);
  double share_ ABSL_GUARDED_BY(mutex_) = -1;
  Clock::time_point started_ ABSL_GUARDED_BY(mutex_);
  Clock::time_point still_since_ ABSL_GUARDED_BY(mutex_);
  std::thread thread_;
};

}  // namespace minisql

#endif  // MINISQL_CLIENTS_SHELL_PROGRESS_H_
