// What the shell and the servers both do when they start.

#ifndef MINISQL_BASE_PROGRAM_H_
#define MINISQL_BASE_PROGRAM_H_

#include <string_view>

#include "base/error.h"

namespace minisql {

// `bazel run` starts a program among its runfiles, and names the directory that the user is in.
absl::Status ReturnToUsersDirectory();

// Overwrites the value of -p or --password, which other users could read in the list of processes.
void WipePassword(int argc, char** argv, std::string_view password);

}  // namespace minisql

#endif  // MINISQL_BASE_PROGRAM_H_
