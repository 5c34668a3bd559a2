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
#include "clients/files/text_reader.h"
#include "clients/shell/terminal.h"

namespace minisql {
namespace {

// It shows colours, and leaves the last screen in view.
constexpr const char* kUsualPager = "less -FRX";

}  // namespace

bool OverflowsScreen(std::string_view text) {
  const size_t height = TerminalHeight(STDOUT_FILENO);
  return height != 0 && static_cast<size_t>(std::ranges::count(text, '\n')) >= height;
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
