#ifndef MINISQL_CLIENTS_SHELL_BACKUP_FILE_H_
#define MINISQL_CLIENTS_SHELL_BACKUP_FILE_H_

#include <atomic>
#include <string>

#include "absl/functional/function_ref.h"
#include "base/error.h"
#include "clients/client/client.h"

namespace minisql {

// Copies a snapshot of the client's store into a new store at `path`. It replaces only an empty
// file, or a store that nobody has open. After a failure, that store has the rows that it had.
absl::Status WriteBackup(Client& source, const std::string& path);

// Has `fill` write a new store, which appears at `path` once it is whole. Nothing may be there.
absl::Status WriteNewStore(const std::string& path, unsigned mode,
                           const std::atomic<bool>& interrupt,
                           absl::FunctionRef<absl::Status(Client&)> fill);

}  // namespace minisql

#endif  // MINISQL_CLIENTS_SHELL_BACKUP_FILE_H_
