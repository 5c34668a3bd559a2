#include "frontend/statements/inspect/vocabulary.h"

#include <string_view>
#include <vector>

#include "frontend/binder/built_ins.h"
#include "frontend/host/host.h"
#include "frontend/statements/inspect/pragma.h"

namespace minisql {
namespace {

// SQLITE_DETERMINISTIC.
constexpr int64_t kDeterministic = 0x800;

template <typename Function>
int64_t ArgumentCountOf(const Function& function) {
  return function.min_arguments == function.max_arguments
             ? static_cast<int64_t>(function.min_arguments)
             : -1;
}

}  // namespace

absl::Status CollationList(Execution& execution, const Database&, const ast::Name&) {
  std::vector<std::string_view> names;
  for (const CollationRule& rule : kBuiltInCollations) names.push_back(rule.name);
  if (const Host* host = execution.connection.host) host->ListCollations(&names);
  for (int64_t number = 0; const std::string_view name : names)
    RETURN_IF_ERROR(execution.result.Add({Value::Int(number++), Value::Text(name)}));
  return absl::OkStatus();
}

absl::Status FunctionList(Execution& execution, const Database&, const ast::Name&) {
  const auto add = [&](std::string_view name, bool is_built_in, std::string_view type,
                       int64_t arguments, bool is_deterministic) {
    return execution.result.Add({Value::Text(name), Value::Bool(is_built_in), Value::Text(type),
                                 Value::Text("utf8"), Value::Int(arguments),
                                 Value::Int(is_deterministic ? kDeterministic : 0)});
  };
  for (const ScalarFunction& function : ScalarFunctions()) {
    RETURN_IF_ERROR(add(function.name, true, "s", ArgumentCountOf(function),
                        function.stability == ScalarFunction::Stability::kConstant));
  }
  std::vector<bound::BuiltIn> others;
  ListAggregates(&others);
  ListWindowFunctions(&others);
  for (const bound::BuiltIn& function : others)
    RETURN_IF_ERROR(add(function.name, true, "w", ArgumentCountOf(function), false));
  if (execution.connection.host == nullptr) return absl::OkStatus();
  constexpr std::string_view kTypeOfKind[] = {"s", "a", "w"};
  for (const auto& [function, arguments] : execution.connection.host->ListFunctions()) {
    RETURN_IF_ERROR(add(function->name, false, kTypeOfKind[static_cast<size_t>(function->kind)],
                        arguments, function->is_deterministic));
  }
  return absl::OkStatus();
}

absl::Status PragmaList(Execution& execution, const Database&, const ast::Name&) {
  for (const std::string_view name : PragmaNames())
    RETURN_IF_ERROR(execution.result.Add({Value::Text(name)}));
  return absl::OkStatus();
}

}  // namespace minisql
