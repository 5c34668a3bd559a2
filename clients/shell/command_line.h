// The words and options of a command such as `.import --skip 2 "my file.csv" t`.

#ifndef MINISQL_CLIENTS_SHELL_COMMAND_LINE_H_
#define MINISQL_CLIENTS_SHELL_COMMAND_LINE_H_

#include <cstddef>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "base/error.h"

namespace minisql {

// A word is bare, or in '', "", `` or [] quotes, in which the closing quote is written twice. A
// command takes its options first, wherever they stand, and then the words that are left.
class CommandLine {
 public:
  explicit CommandLine(std::string_view text);

  const std::string& name() const { return name_; }
  Span name_span() const { return {0, name_.size()}; }

  // Whether no word is left.
  bool empty() const { return words_.empty(); }

  // `--name`, with one dash or two.
  bool TakeFlag(std::string_view name);
  // `--name VALUE` or `--name=VALUE`.
  std::optional<std::string> TakeOption(std::string_view name);
  // Fails on an open quote, an option that was not taken, or too few or too many words. `usage`
  // goes into the message.
  absl::StatusOr<std::vector<std::string>> TakeWords(size_t min, size_t max,
                                                     std::string_view usage);
  // Removes all from the first bare word that starts a query, and returns it as it was written.
  std::optional<std::string> TakeQuery();
  // Takes nothing if that is an option or an open quote, which the next Take then refuses.
  std::string TakeLastWord();
  // The words that are left as they were written, so that a path with spaces needs no quotes.
  absl::StatusOr<std::string> TakePath(std::string_view usage);

 private:
  struct Word {
    std::string text;
    Span span;
    bool quoted = false;
    bool closed = true;
  };

  static std::optional<std::string_view> OptionIn(const Word& word);

  std::string_view text_;
  std::string name_;
  std::vector<Word> words_;
};

// Replaces a leading ~/ with the home directory.
std::string ExpandHome(const std::string& path);

}  // namespace minisql

#endif  // MINISQL_CLIENTS_SHELL_COMMAND_LINE_H_
