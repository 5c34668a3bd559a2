// Makes a store of an SQLite database.

#ifndef MINISQL_CLIENTS_FILES_CONVERT_H_
#define MINISQL_CLIENTS_FILES_CONVERT_H_

#include <cstdint>

#include "base/error.h"
#include "clients/client/client.h"
#include "clients/files/sqlite_file.h"

namespace minisql {

struct Conversion {
  uint64_t tables = 0;
  uint64_t rows = 0;
  // Texts that were not valid UTF-8, and are now blobs of the same bytes.
  uint64_t broken_texts = 0;
};

// Copies the schema, rows, counters and version numbers into an empty store, all or nothing.
absl::StatusOr<Conversion> Convert(SqliteFile& source, Client& target);

}  // namespace minisql

#endif  // MINISQL_CLIENTS_FILES_CONVERT_H_
