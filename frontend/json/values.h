// JSON's values as SQL's, and back.

#ifndef MINISQL_FRONTEND_JSON_VALUES_H_
#define MINISQL_FRONTEND_JSON_VALUES_H_

#include <string>
#include <string_view>

#include "base/arena.h"
#include "base/error.h"
#include "base/value.h"
#include "frontend/json/element.h"

namespace minisql::json {

// "null", "true", "false", "integer", "real", "text", "array" or "object".
std::string_view TypeName(Element element);

// The results of the next three point into their argument or into `arena`.

// Its JSON, without white space.
std::string_view CompactText(Element element, Arena* arena);
// True and false are 1 and 0, and a container is its compact text.
Value ToValue(Element element, Arena* arena);
// The text that a valid string stands for. Half of a surrogate pair gives U+FFFD.
std::string_view Unquote(std::string_view string, Arena* arena);

void AppendString(std::string* out, std::string_view text);
// Fails with kType for a blob.
absl::Status AppendValue(std::string* out, Value value);

}  // namespace minisql::json

#endif  // MINISQL_FRONTEND_JSON_VALUES_H_
