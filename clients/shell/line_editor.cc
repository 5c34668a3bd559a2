#include "clients/shell/line_editor.h"

#include <fcntl.h>
#include <poll.h>
#include <unistd.h>

#include <algorithm>
#include <cerrno>
#include <cstdlib>
#include <cwchar>
#include <utility>

#include "base/text/name.h"
#include "base/text/utf8.h"
#include "clients/files/display.h"
#include "clients/files/store_guard.h"
#include "clients/shell/command_line.h"
#include "clients/shell/statement_text.h"
#include "clients/shell/terminal.h"

namespace minisql {
namespace {

constexpr int kHistoryEntries = 2'000;
constexpr size_t kMaxChoicesListed = 100;

std::string HistoryPath() {
  if (const char* path = std::getenv("MINISQL_HISTORY")) return path;
  return std::getenv("HOME") == nullptr ? "" : ExpandHome("~/.minisql_history");
}

// Saving overwrites the file in place, under all of its names, so it must be a history already.
bool MayHoldHistory(const std::string& path) {
  constexpr std::string_view kMark = "_HiStOrY_V2_";  // libedit's.
  if (!RefuseFileOfStore(path).ok()) return false;
  std::string start(kMark.size(), '\0');
  const int fd = open(path.c_str(), O_RDONLY | O_NONBLOCK | O_CLOEXEC);
  if (fd < 0) return errno == ENOENT;
  const ssize_t count = read(fd, start.data(), start.size());
  close(fd);
  // A full disk may have cut the mark short.
  return count >= 0 && kMark.starts_with(std::string_view(start).substr(0, count));
}

History* LoadHistory(const std::string& path) {
  History* entries = history_init();
  HistEvent event;
  history(entries, &event, H_SETSIZE, kHistoryEntries);
  history(entries, &event, H_SETUNIQUE, 1);
  if (!path.empty()) history(entries, &event, H_LOAD, path.c_str());
  return entries;
}

bool MoreKeysWaiting() {
  pollfd input{.fd = STDIN_FILENO, .events = POLLIN};
  return poll(&input, 1, 0) > 0;
}

std::string_view CommonStart(const std::vector<std::string>& choices) {
  std::string_view common = choices[0];
  for (const std::string_view choice : choices) {
    while (!SameName(choice.substr(0, common.size()), common)) common.remove_suffix(1);
  }
  return common.substr(0, ValidUtf8Prefix(common));
}

}  // namespace

LineEditor::LineEditor(Completer completer, const std::atomic<bool>& interrupt)
    : completer_(std::move(completer)),
      interrupt_(interrupt),
      screen_(isatty(STDOUT_FILENO) != 0 ? stdout : stderr),
      history_path_(HistoryPath()) {
  UseUtf8Locale();
  history_ = LoadHistory(history_path_);
  editor_ = el_init("minisql", stdin, screen_, stderr);
  el_set(editor_, EL_CLIENTDATA, this);
  el_set(editor_, EL_EDITOR, "emacs");
  el_set(editor_, EL_SIGNAL, 1);
  el_set(editor_, EL_PROMPT, Prompt);
  el_set(editor_, EL_HIST, history, history_);
  el_wset(editor_, EL_GETCFN, GetCharacter);
  el_set(editor_, EL_ADDFN, "complete", "Complete a word", OnTab);
  constexpr std::pair<const char*, const char*> kKeys[] = {
      {"^I", "complete"},
      {"^R", "em-inc-search-prev"},
      {"^W", "ed-delete-prev-word"},
      {"\\e[1~", "ed-move-to-beg"},
      {"\\e[3~", "ed-delete-next-char"},
      {"\\e[4~", "ed-move-to-end"},
      {"\\e[1;5C", "em-next-word"},
      {"\\e[1;5D", "ed-prev-word"},
  };
  for (const auto& [key, action] : kKeys) el_set(editor_, EL_BIND, key, action, nullptr);
  el_source(editor_, nullptr);
}

LineEditor::~LineEditor() {
  el_end(editor_);
  history_end(history_);
}

std::optional<std::string> LineEditor::Read(std::string prompt) {
  prompt_ = std::move(prompt);
  el_resize(editor_);
  // libedit would show the prompt first, and a key pressed in between would be echoed twice.
  el_set(editor_, EL_PREP_TERM, 1);
  int size = 0;
  const char* line = el_gets(editor_, &size);
  if (line != nullptr && size > 0 && !interrupt_) return std::string(line);
  el_set(editor_, EL_PREP_TERM, 0);
  return std::nullopt;
}

void LineEditor::Remember(const std::string& entry) {
  HistEvent event;
  history(history_, &event, H_ENTER, entry.c_str());
  if (history_path_.empty() || !MayHoldHistory(history_path_)) return;
  // The file is read again, so that two shells keep each other's entries. History is a
  // convenience, and is lost in silence where it cannot be written.
  History* saved = LoadHistory(history_path_);
  history(saved, &event, H_ENTER, entry.c_str());
  const int fd = open(history_path_.c_str(), O_WRONLY | O_CREAT | O_TRUNC | O_CLOEXEC, 0600);
  if (FILE* file = fd < 0 ? nullptr : fdopen(fd, "w")) {
    history(saved, &event, H_SAVE_FP, file);
    std::fclose(file);
  }
  history_end(saved);
}

LineEditor& LineEditor::Of(EditLine* editor) {
  void* self = nullptr;
  el_get(editor, EL_CLIENTDATA, &self);
  return *static_cast<LineEditor*>(self);
}

char* LineEditor::Prompt(EditLine* editor) { return Of(editor).prompt_.data(); }

// libedit's own reader would not notice the interrupt flag.
int LineEditor::GetCharacter(EditLine* editor, wchar_t* character) {
  std::mbstate_t state{};
  while (const std::optional<char> key = ReadKey(Of(editor).interrupt_)) {
    const auto size = static_cast<ssize_t>(std::mbrtowc(character, &*key, 1, &state));
    if (size == -1) *character = kReplacementCharacter;
    if (size != -2) return 1;
  }
  *character = 0;
  return 0;
}

unsigned char LineEditor::OnTab(EditLine* editor, int) { return Of(editor).CompleteWord(); }

unsigned char LineEditor::CompleteWord() {
  const LineInfo* line = el_line(editor_);
  const std::string before(line->buffer, line->cursor);
  const std::string after(line->cursor, line->lastchar);
  // Pasted SQL has tabs too. Typing ahead looks the same, so a tab still completes a word that has
  // only one way to go on.
  const bool pasted = MoreKeysWaiting();
  const bool blank = before.find_first_not_of(" \t") == std::string::npos;
  Completions found;
  if (!blank && !(pasted && !IsWordByte(before.back()))) {
    found = completer_(before, after, pasted);
  }
  const std::string_view typed = std::string_view(before).substr(before.size() - found.typed);
  const bool grows = !found.choices.empty() && CommonStart(found.choices).size() > typed.size();
  if (blank || (pasted && (found.choices.size() != 1 || !grows))) {
    el_insertstr(editor_, "\t");
    return CC_REFRESH;
  }
  if (found.choices.empty()) return CC_REFRESH_BEEP;
  if (!grows && found.choices.size() > 1) {
    ListChoices(found.choices);
    return CC_REDISPLAY;
  }
  el_deletestr(editor_, static_cast<int>(CountCharacters(typed)));
  el_insertstr(editor_, std::string(CommonStart(found.choices)).c_str());
  return CC_REFRESH;
}

void LineEditor::ListChoices(const std::vector<std::string>& choices) {
  const size_t count = std::min(choices.size(), kMaxChoicesListed);
  size_t width = 0;
  for (size_t i = 0; i < count; ++i)
    width = std::max(width, DisplayWidth(Printable(choices[i])) + 2);
  const size_t per_line = std::max<size_t>(TerminalWidth(fileno(screen_)) / width, 1);
  std::string text;
  for (size_t i = 0; i < count; ++i) {
    const std::string choice = Printable(choices[i]);
    text.append(i % per_line == 0 ? "\n" : "")
        .append(choice)
        .append(width - DisplayWidth(choice), ' ');
  }
  if (count < choices.size()) text += fmt::format("\n... and {} more", choices.size() - count);
  std::fputs((text + '\n').c_str(), screen_);
}

}  // namespace minisql
