// A line on the terminal that shows that long work is going on.

#ifndef MINISQL_CLIENTS_SHELL_PROGRESS_H_
#define MINISQL_CLIENTS_SHELL_PROGRESS_H_

#include <chrono>
#include <condition_variable>
#include <mutex>
#include <string>
#include <string_view>
#include <thread>

namespace minisql {

// Draws on standard error, if that is a terminal, from a thread of its own: the shell's thread may
// be inside one long call. The line appears once the screen has been still for half a second.
class Progress {
 public:
  Progress();
  ~Progress();

  // Work begins. It is called `label` until Describe() says more.
  void Start(std::string_view label);
  // `share` is from 0 to 1, or negative if it is not known.
  void Describe(std::string_view label, double share);
  // Erases the line, before something else is written.
  void Hide();
  void Stop();

 private:
  using Clock = std::chrono::steady_clock;

  void Loop();
  // Both require `mutex_`.
  void Draw();
  void Erase();

  const bool enabled_;
  std::mutex mutex_;
  std::condition_variable wake_;
  bool closing_ = false;
  bool running_ = false;
  bool visible_ = false;
  std::string label_;
  double share_ = -1;
  Clock::time_point started_;
  Clock::time_point still_since_;
  std::thread thread_;
};

}  // namespace minisql

#endif  // MINISQL_CLIENTS_SHELL_PROGRESS_H_
