// A store's name as SQLite's programs write it: file:data.db?mode=ro.

#ifndef MINISQL_WIRING_STORE_URI_H_
#define MINISQL_WIRING_STORE_URI_H_

#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include "base/error.h"

namespace minisql::wiring {

struct StoreUri {
  static bool IsUri(std::string_view name) { return name.starts_with("file:"); }
  // Fails with kInvalid for an authority, a mode or a cache that SQLite does not have.
  // Requires: IsUri(uri).
  static absl::StatusOr<StoreUri> Parse(std::string_view uri);

  // The value of the last parameter of that name, or empty.
  std::string_view Find(std::string_view name) const;
  bool is_memory() const {
    return path == ":memory:" || Find("mode") == "memory" || Find("vfs") == "memdb";
  }
  bool is_read_only() const { return Find("mode") == "ro" || Find("immutable") == "1"; }

  // All are decoded.
  std::string path;
  std::vector<std::pair<std::string, std::string>> parameters;
};

}  // namespace minisql::wiring

#endif  // MINISQL_WIRING_STORE_URI_H_
