// Data on its way out: a query as CSV or JSON, and the schema.

#ifndef MINISQL_CLIENTS_FILES_EXPORT_H_
#define MINISQL_CLIENTS_FILES_EXPORT_H_

#include <cstdint>
#include <string>
#include <string_view>

#include "base/error.h"
#include "clients/client/client.h"
#include "clients/files/output.h"

namespace minisql {

struct ExportOptions {
  enum class Format : uint8_t { kCsv, kTsv, kJson };

  Format format = Format::kCsv;
  // For CSV and TSV: starts with a byte-order mark, and keeps text from being read as a formula.
  bool for_spreadsheet = false;
};

// Returns the number of rows. JSON is an array with one object for each.
absl::StatusOr<uint64_t> Export(Client& client, std::string_view query, ExportOptions options,
                                Output& output);

// A row of SHOW FULL SCHEMA.
struct SchemaObject {
  std::string type;  // "table", "index", "view" or "trigger".
  std::string name;
  std::string table;
  std::string sql;
  std::string dialect = "standard";  // The one that `sql` must be run in.
};

// The current database, in an order in which it can be created again.
absl::StatusOr<std::vector<SchemaObject>> ListSchema(Client& client);
absl::StatusOr<std::string> CurrentDatabase(Client& client);

}  // namespace minisql

#endif  // MINISQL_CLIENTS_FILES_EXPORT_H_
