// Paths, as SQLite has them: `$`, and then any of `.key`, `."key"`, `[2]`, `[#-1]` for the last
// item, and `[#]` for the place after it.

#ifndef MINISQL_FRONTEND_JSON_PATH_H_
#define MINISQL_FRONTEND_JSON_PATH_H_

#include <cstddef>
#include <optional>
#include <string_view>

#include "base/error.h"
#include "frontend/json/element.h"

namespace minisql::json {

// Where a path leads.
struct Place {
  std::optional<Element> element;
  // Of the element, unless it is the root: its key as Children gives it, and its position.
  std::string_view key;
  size_t index = 0;
  // The last step that was taken, and all that follow it.
  std::string_view last_steps;
  // Without an element, but where that step could add one: the closing bracket of its container.
  const char* insertion_point = nullptr;
};

// Of several members with one key it finds the first. As in SQLite, a fault in the path is an
// error, kInvalid, only if the search gets that far.
absl::StatusOr<Place> Find(Element root, std::string_view path);

// Removes a step from `*steps`, which must start with a point, and gives its key.
absl::StatusOr<std::string_view> TakeKey(std::string_view* steps);

}  // namespace minisql::json

#endif  // MINISQL_FRONTEND_JSON_PATH_H_
