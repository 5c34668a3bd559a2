// Changes to a document.

#ifndef MINISQL_FRONTEND_JSON_EDIT_H_
#define MINISQL_FRONTEND_JSON_EDIT_H_

#include <cstdint>
#include <string>
#include <string_view>

#include "base/error.h"
#include "frontend/json/element.h"

namespace minisql::json {

enum class Placing : uint8_t { kOnlyNew, kOnlyExisting, kEither };

// Puts `value`, which is JSON, at `path`. It makes the containers on the way, where each would have
// just one child. A path that leads nowhere changes nothing. Fails if the document is not valid.
absl::Status Put(std::string* document, std::string_view path, std::string_view value,
                 Placing placing);

// Requires a valid and compact text, and leaves one. Removing the root leaves an empty text.
absl::Status Remove(std::string* document, std::string_view path);

// The merge of RFC 7396. It may keep some of their white space.
absl::StatusOr<std::string> Patch(Element document, Element patch);

}  // namespace minisql::json

#endif  // MINISQL_FRONTEND_JSON_EDIT_H_
