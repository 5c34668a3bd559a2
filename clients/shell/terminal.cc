#include "clients/shell/terminal.h"

#include <fmt/core.h>
#include <poll.h>
#include <sys/ioctl.h>
#include <termios.h>
#include <unistd.h>

#include <cerrno>
#include <csignal>
#include <cstdio>
#include <cstdlib>

namespace minisql {
namespace {

std::atomic<bool> interrupted = false;

std::string_view Variable(const char* name) {
  const char* value = std::getenv(name);
  return value == nullptr ? "" : value;
}

}  // namespace

size_t TerminalWidth(int fd) {
  winsize size{};
  if (ioctl(fd, TIOCGWINSZ, &size) != 0) return 0;
  return size.ws_col == 0 ? 80 : size.ws_col;
}

size_t TerminalHeight(int fd) {
  winsize size{};
  return ioctl(fd, TIOCGWINSZ, &size) != 0 ? 0 : size.ws_row;
}

bool TakesEscapes(int fd) { return isatty(fd) != 0 && Variable("TERM") != "dumb"; }

Palette::Palette(int fd) : enabled_(TakesEscapes(fd) && Variable("NO_COLOR").empty()) {}

std::string Palette::Paint(std::string_view code, std::string_view text) const {
  return enabled_ ? fmt::format("\x1b[{}m{}\x1b[0m", code, text) : std::string(text);
}

std::atomic<bool>& CatchInterrupts() {
  struct sigaction action = {};
  action.sa_handler = [](int) { interrupted = true; };
  action.sa_flags = SA_RESTART;
  sigaction(SIGINT, &action, nullptr);
  return interrupted;
}

std::optional<char> ReadKey(const std::atomic<bool>& interrupt) {
  while (!interrupt) {
    // The timeout covers a signal that came just before the call, or went to another thread.
    pollfd input{.fd = STDIN_FILENO, .events = POLLIN};
    if (poll(&input, 1, 200) <= 0) continue;
    char key = 0;
    const ssize_t count = read(STDIN_FILENO, &key, 1);
    if (count == 1) return key;
    if (count == 0 || (errno != EINTR && errno != EAGAIN)) break;
  }
  return std::nullopt;
}

std::optional<std::string> AskPassword(std::string_view prompt,
                                       const std::atomic<bool>& interrupt) {
  termios normal{};
  if (tcgetattr(STDIN_FILENO, &normal) != 0) return std::nullopt;
  termios silent = normal;
  silent.c_lflag &= ~ECHO;
  if (tcsetattr(STDIN_FILENO, TCSADRAIN, &silent) != 0) return std::nullopt;
  std::fwrite(prompt.data(), 1, prompt.size(), stderr);
  std::string password;
  std::optional<char> key;
  while ((key = ReadKey(interrupt)) && key != '\n') password.push_back(*key);
  tcsetattr(STDIN_FILENO, TCSADRAIN, &normal);
  std::fputc('\n', stderr);
  if (!key) return std::nullopt;
  return password;
}

}  // namespace minisql
