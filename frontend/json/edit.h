// Changes to a document.

#ifndef MINISQL_FRONTEND_JSON_EDIT_H_
#define MINISQL_FRONTEND_JSON_EDIT_H_

#include <cstdint>
#include <string>
#include <string_view>

#include "base/error.h"

namespace minisql::json {

enum class Placing : uint8_t { kOnlyNew, kOnlyExisting, kEither };

// Puts `value`, which is JSON, at `path`. It makes the containers on the way, where each would have
// just one child. A path that leads nowhere changes nothing. Fails if the document is not valid.
absl::Status Put(std::string* document, std::string_view path, std::string_view value,
                 Placing placing);

// These two require texts that are valid and compact, and leave one.

// Removing the root leaves an empty text.
absl::Status Remove(std::string* document, std::string_view path);

// The merge of RFC 7396.
absl::Status Patch(std::string* document, std::string_view patch);

}  // namespace minisql::json

#endif  // MINISQL_FRONTEND_JSON_EDIT_H_
