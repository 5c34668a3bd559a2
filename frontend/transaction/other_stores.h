#ifndef MINISQL_FRONTEND_TRANSACTION_OTHER_STORES_H_
#define MINISQL_FRONTEND_TRANSACTION_OTHER_STORES_H_

#include <cstdint>
#include <functional>
#include <memory>
#include <string>

#include "base/error.h"

namespace minisql {

namespace catalog {
class CatalogService;
}

// Opens stores beside the frontend's own, which only those who wire modules together can. Each
// store lasts as long as its catalog does. Where a function is empty, its feature is refused.
struct OtherStores {
  using Opened = absl::StatusOr<std::shared_ptr<catalog::CatalogService>>;

  // No id of a table in the frontend's own store is so large.
  static constexpr uint64_t kLeastTemporaryId = uint64_t{1} << 62;

  // A new one that leaves nothing behind, whose tables have ids from kLeastTemporaryId up.
  std::function<Opened()> open_temporary;
  // A new one at a path, for VACUUM INTO.
  std::function<Opened(const std::string& path)> create;
  // The one that ATTACH names. It sets `*file` to the full path, or leaves it empty.
  std::function<Opened(const std::string& name, bool read_only, std::string* file)> attach;
  // The full path of the frontend's own, if its clients may know that.
  std::function<std::string()> own_file;
};

}  // namespace minisql

#endif  // MINISQL_FRONTEND_TRANSACTION_OTHER_STORES_H_
