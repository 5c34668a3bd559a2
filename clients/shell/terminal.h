// What the shell asks of a terminal, apart from line editing.

#ifndef MINISQL_CLIENTS_SHELL_TERMINAL_H_
#define MINISQL_CLIENTS_SHELL_TERMINAL_H_

#include <atomic>
#include <cstddef>
#include <optional>
#include <string>
#include <string_view>

namespace minisql {

// Zero if `fd` is no terminal.
size_t TerminalWidth(int fd);
size_t TerminalHeight(int fd);

// Whether `fd` is a terminal that understands escape sequences.
bool TakesEscapes(int fd);

// Colours text, if it goes to a terminal and NO_COLOR is not set.
class Palette {
 public:
  // No colour.
  Palette() = default;
  explicit Palette(int fd);

  std::string Bold(std::string_view text) const { return Paint("1", text); }
  std::string Faint(std::string_view text) const { return Paint("2", text); }
  std::string Red(std::string_view text) const { return Paint("1;31", text); }
  std::string Yellow(std::string_view text) const { return Paint("1;33", text); }

 private:
  std::string Paint(std::string_view code, std::string_view text) const;

  bool enabled_ = false;
};

// From now on Ctrl-C sets the returned flag in place of ending the process.
std::atomic<bool>& CatchInterrupts();

// Asks on the terminal of standard input, without echo. Nothing if the user gives up.
std::optional<std::string> AskPassword(std::string_view prompt, const std::atomic<bool>& interrupt);

// Waits for one byte. Nothing at the end of the input, or once `interrupt` is set.
std::optional<char> ReadKey(const std::atomic<bool>& interrupt);

}  // namespace minisql

#endif  // MINISQL_CLIENTS_SHELL_TERMINAL_H_
