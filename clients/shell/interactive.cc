#include "clients/shell/interactive.h"

#include <algorithm>
#include <cstdio>
#include <string>

#include "base/text/utf8.h"
#include "clients/files/display.h"
#include "clients/files/export.h"
#include "clients/shell/completion.h"
#include "clients/shell/line_editor.h"

namespace minisql {
namespace {

constexpr size_t kMaxHistoryEntryBytes = 16 * kKiB;

// "minisql> " in main, and otherwise with the database. A star marks an open transaction.
std::string MainPrompt(Client& client) {
  const std::string database = CurrentDatabase(client).value_or("main");
  return fmt::format("minisql{}{}> ",
                     database == "main" ? "" : ":" + Printable(Excerpt(database, 20)),
                     client.transaction() == Client::TransactionState::kNone ? "" : "*");
}

// One line is easier to edit than several, so they are joined where that keeps their meaning.
std::string HistoryEntry(std::string text) {
  text.erase(text.find_last_not_of(" \t\n") + 1);
  for (const std::string_view risk : {"--", "#", "//", "/*", "\\'", "\n."}) {
    if (text.find(risk) != std::string::npos) return text;
  }
  char closer = 0;
  for (char& c : text) {
    if (closer != 0) {
      if (c == closer) closer = 0;
    } else if (c == '\'' || c == '"' || c == '`' || c == '[') {
      closer = c == '[' ? ']' : c;
    } else if (c == '\n') {
      c = ' ';
    }
  }
  return text;
}

// A definition or a string has new words, which must not grow into known ones.
bool HasNewWords(std::string_view statement) {
  return HasWord(statement, "create") || HasWord(statement, "alter") || HasWord(statement, "as") ||
         std::count(statement.begin(), statement.end(), '\'') % 2 == 1;
}

}  // namespace

void RunInteractively(Shell& shell, std::string_view banner, std::atomic<bool>& interrupt) {
  std::string entry;  // The lines since the last main prompt.
  LineEditor editor(
      [&](std::string_view before, std::string_view after, bool pasted) {
        const std::string statement = entry + std::string(before);
        if (pasted && HasNewWords(statement)) return Completions();
        return Complete(shell.client(), statement, after);
      },
      interrupt);
  std::fputs(Printable(banner, Layout::kKeep).c_str(), editor.screen());

  Splitter splitter;
  std::string prompt;
  while (!shell.quitting()) {
    if (entry.empty()) {
      splitter.Restart(shell.client().dialect());
      prompt = MainPrompt(shell.client());
    }
    const std::optional<std::string> line =
        editor.Read(entry.empty() ? prompt : fmt::format("{:>{}}", "...> ", DisplayWidth(prompt)));
    if (!line) {
      const bool cancelled = interrupt.exchange(false);
      std::fputs(cancelled ? "^C\n" : "\n", editor.screen());
      std::fflush(editor.screen());
      entry.clear();
      if (cancelled) continue;
      splitter.Finish();
      shell.RunTyped(splitter);
      return;
    }
    entry += *line;
    splitter.Feed(*line);
    shell.RunTyped(splitter);
    if (splitter.in_statement()) continue;
    entry = HistoryEntry(std::move(entry));
    if (!entry.empty() && entry.size() <= kMaxHistoryEntryBytes && !MayHoldPassword(entry) &&
        !shell.quitting()) {
      editor.Remember(entry);
    }
    entry.clear();
  }
}

}  // namespace minisql
