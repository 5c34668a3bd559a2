#include "base/program.h"

#include <unistd.h>

#include <cerrno>
#include <cstdlib>
#include <cstring>
#include <system_error>

#include "base/env.h"

namespace minisql {

absl::Status ReturnToUsersDirectory() {
  const char* directory = std::getenv("BUILD_WORKING_DIRECTORY");
  if (directory == nullptr) return absl::OkStatus();
  // The variable is also inherited from other programs under `bazel run`, which chose our
  // directory.
  if (Env::Posix().RealPath(".").value_or("").find(".runfiles") == std::string::npos) {
    return absl::OkStatus();
  }
  if (chdir(directory) == 0) return absl::OkStatus();
  return Error(ErrorCode::kIo, "cannot enter {}: {}", directory,
               std::generic_category().message(errno));
}

void WipePassword(int argc, char** argv, std::string_view password) {
  for (int i = 1; i < argc; ++i) {
    const std::string_view word = argv[i];
    const std::string_view previous = argv[i - 1];
    if (word.ends_with(password) && (previous == "-p" || previous == "--password" ||
                                     word.starts_with("-p") || word.starts_with("--password="))) {
      std::memset(argv[i] + word.size() - password.size(), '*', password.size());
    }
  }
}

}  // namespace minisql
