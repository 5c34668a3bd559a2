// The connection's settings, which SET and PRAGMA reach.

#ifndef MINISQL_FRONTEND_STATEMENTS_SET_H_
#define MINISQL_FRONTEND_STATEMENTS_SET_H_

#include <string_view>
#include <vector>

#include "frontend/statements/execution.h"

namespace minisql {

bool IsSetting(std::string_view name);
std::vector<std::string_view> SettingNames();
// Reads or changes one. Requires: the pragma names a setting.
absl::Status RunSettingPragma(Execution& execution, const ast::Pragma& pragma);

}  // namespace minisql

#endif  // MINISQL_FRONTEND_STATEMENTS_SET_H_
