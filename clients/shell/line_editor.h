// Reads lines from the terminal with libedit: editing, history and completion.

#ifndef MINISQL_CLIENTS_SHELL_LINE_EDITOR_H_
#define MINISQL_CLIENTS_SHELL_LINE_EDITOR_H_

#include <histedit.h>

#include <atomic>
#include <cstdio>
#include <functional>
#include <optional>
#include <string>
#include <string_view>

#include "clients/shell/completion.h"

namespace minisql {

class LineEditor {
 public:
  // Takes the line's text on both sides of the cursor, and whether it may have been pasted.
  using Completer =
      std::function<Completions(std::string_view before, std::string_view after, bool pasted)>;

  // History is kept in MINISQL_HISTORY, or in ~/.minisql_history. If that is empty, it is not kept.
  LineEditor(Completer completer, const std::atomic<bool>& interrupt);
  ~LineEditor();
  LineEditor(const LineEditor&) = delete;
  LineEditor& operator=(const LineEditor&) = delete;

  // A line with its line feed. Nothing at the end of the input, or after an interrupt.
  std::optional<std::string> Read(std::string prompt);
  // Adds to the history, and saves it at once.
  void Remember(const std::string& entry);
  // Where the prompts go.
  FILE* screen() const { return screen_; }

 private:
  static LineEditor& Of(EditLine* editor);
  static char* Prompt(EditLine* editor);
  static int GetCharacter(EditLine* editor, wchar_t* character);
  static unsigned char OnTab(EditLine* editor, int key);

  unsigned char CompleteWord();
  void ListChoices(const std::vector<std::string>& choices);

  const Completer completer_;
  const std::atomic<bool>& interrupt_;
  FILE* const screen_;
  const std::string history_path_;
  History* history_;
  EditLine* editor_;
  std::string prompt_;
};

}  // namespace minisql

#endif  // MINISQL_CLIENTS_SHELL_LINE_EDITOR_H_
