#include "clients/shell/progress.h"

#include <fmt/core.h>
#include <unistd.h>

#include <algorithm>
#include <cstdio>

#include "base/mutex.h"
#include "clients/files/display.h"
#include "clients/shell/terminal.h"

namespace minisql {
namespace {

constexpr std::chrono::milliseconds kStillness(500);
constexpr std::chrono::milliseconds kRedrawEvery(100);
constexpr size_t kBarWidth = 20;

}  // namespace

Progress::Progress() : enabled_(TakesEscapes(STDERR_FILENO)) {
  if (enabled_) thread_ = std::thread(&Progress::Loop, this);
}

Progress::~Progress() {
  if (!enabled_) return;
  {
    const MutexLock lock(mutex_);
    Erase();
    closing_ = true;
  }
  wake_.NotifyOne();
  thread_.join();
}

void Progress::Start(std::string_view label) {
  if (!enabled_) return;
  const MutexLock lock(mutex_);
  running_ = true;
  label_ = label;
  share_ = -1;
  started_ = still_since_ = Clock::now();
  wake_.NotifyOne();
}

void Progress::Describe(std::string_view label, double share) {
  if (!enabled_) return;
  const MutexLock lock(mutex_);
  label_ = label;
  share_ = share;
}

void Progress::Hide() {
  if (!enabled_) return;
  const MutexLock lock(mutex_);
  Erase();
  still_since_ = Clock::now();
}

void Progress::Stop() {
  if (!enabled_) return;
  const MutexLock lock(mutex_);
  Erase();
  running_ = false;
}

void Progress::Loop() {
  const MutexLock lock(mutex_);
  while (!closing_) {
    if (!running_) {
      wake_.Wait(mutex_);
      continue;
    }
    if (Clock::now() - still_since_ >= kStillness) Draw();
    wake_.WaitUntil(mutex_, Clock::now() + kRedrawEvery);
  }
}

void Progress::Draw() {
  // A job in the background must leave the screen to the one in front.
  if (const pid_t front = tcgetpgrp(STDERR_FILENO); front >= 0 && front != getpgrp()) return;
  const std::chrono::duration<double> elapsed = Clock::now() - started_;
  std::string line = fmt::format("{:.1f} s  ", elapsed.count());
  if (share_ >= 0) {
    const double share = std::min(share_, 1.0);
    line +=
        fmt::format("[{:<{}}] {:3.0f}%  ", std::string(static_cast<size_t>(share * kBarWidth), '#'),
                    kBarWidth, share * 100);
  }
  AppendPrintable(&line, label_);
  const std::string_view fitted = StartThatFits(line, TerminalWidth(STDERR_FILENO) - 1);
  std::fputs(fmt::format("\r{}\x1b[K", fitted).c_str(), stderr);
  visible_ = true;
}

void Progress::Erase() {
  if (visible_) std::fputs("\r\x1b[K", stderr);
  visible_ = false;
}

}  // namespace minisql
