// Tells the files of stores from all others, so that no command writes over one.
//
// It goes by what is on the disk and not by what this process has open: a store may be served,
// open in another program or closed, and have any number of names.

#ifndef MINISQL_CLIENTS_FILES_STORE_GUARD_H_
#define MINISQL_CLIENTS_FILES_STORE_GUARD_H_

#include <string>

#include "base/error.h"

namespace minisql {

// Whether `path` leads to a store, sound or not. Fails if that file cannot be read.
absl::StatusOr<bool> IsStore(const std::string& path);

// Fails with kInvalid if `path` leads to a store, to a file that a store keeps beside itself, or to
// the name at which a store would look for one.
absl::Status RefuseFileOfStore(const std::string& path);

}  // namespace minisql

#endif  // MINISQL_CLIENTS_FILES_STORE_GUARD_H_
