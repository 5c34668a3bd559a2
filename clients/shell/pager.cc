#include "clients/shell/pager.h"

#include <fcntl.h>
#include <spawn.h>
#include <sys/wait.h>
#include <unistd.h>
#include <wordexp.h>

#include <algorithm>
#include <cerrno>
#include <cstdlib>

#include "absl/cleanup/cleanup.h"
#include "clients/files/display.h"
#include "clients/files/text_reader.h"
#include "clients/shell/terminal.h"

namespace minisql {
namespace {

// It shows colours, and leaves the last screen in view.
constexpr const char* kUsualPager = "less -FRX";

}  // namespace

bool OverflowsScreen(std::string_view text) {
  const size_t height = TerminalHeight(STDOUT_FILENO);
  const size_t width = TerminalWidth(STDOUT_FILENO);
  if (height == 0 || width == 0) return false;
  size_t lines = 0;
  while (!text.empty() && lines < height) {
    const std::string_view line = text.substr(0, text.find('\n'));
    // What has colours was made to fit.
    const bool may_wrap = line.find('\x1b') == std::string_view::npos;
    lines += may_wrap ? (std::max<size_t>(DisplayWidth(line), 1) + width - 1) / width : 1;
    text.remove_prefix(std::min(line.size() + 1, text.size()));
  }
  return lines >= height;
}

absl::StatusOr<std::unique_ptr<Pager>> Pager::Start() {
  const char* const chosen = std::getenv("PAGER");
  wordexp_t words{};
  if (wordexp(chosen != nullptr ? chosen : kUsualPager, &words, WRDE_NOCMD) != 0)
    return Error(ErrorCode::kInvalid, "PAGER must be one program with its arguments");
  const absl::Cleanup free_words = [&] { wordfree(&words); };
  if (words.we_wordc == 0) return nullptr;

  int ends[2];
  if (pipe2(ends, O_CLOEXEC) != 0) return FileError("run", words.we_wordv[0]);
  posix_spawn_file_actions_t actions;
  posix_spawn_file_actions_init(&actions);
  posix_spawn_file_actions_adddup2(&actions, ends[0], STDIN_FILENO);
  pid_t process = 0;
  const int failure =
      posix_spawnp(&process, words.we_wordv[0], &actions, nullptr, words.we_wordv, environ);
  posix_spawn_file_actions_destroy(&actions);
  close(ends[0]);
  if (failure == 0) return std::unique_ptr<Pager>(new Pager(process, ends[1]));
  close(ends[1]);
  if (chosen == nullptr) return nullptr;
  errno = failure;
  return FileError("run the pager", words.we_wordv[0]);
}

Pager::~Pager() {
  close(input_);
  while (waitpid(process_, nullptr, 0) < 0 && errno == EINTR) continue;
}

}  // namespace minisql
