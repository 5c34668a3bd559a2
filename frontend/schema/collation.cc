#include "frontend/schema/collation.h"

#include <string>

#include "base/text/name.h"

namespace minisql {

std::optional<Collation> FindCollation(std::string_view name) {
  for (const CollationRule& rule : kBuiltInCollations) {
    if (SameName(rule.name, name)) return Collation(rule);
  }
  return std::nullopt;
}

std::optional<Collation> FindMySqlCollation(std::string_view name) {
  const std::string folded = FoldName(name);
  if (!folded.ends_with("_bin") && !folded.ends_with("_ci") && !folded.ends_with("_cs"))
    return std::nullopt;
  const bool pads =
      folded.find("_0900_") == std::string::npos && folded.find("_nopad_") == std::string::npos;
  return CollationOf({.nocase = folded.ends_with("_ci"), .trims = pads});
}

}  // namespace minisql
