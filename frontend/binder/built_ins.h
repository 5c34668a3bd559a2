// The functions that the binder knows beside the scalar ones.

#ifndef MINISQL_FRONTEND_BINDER_BUILT_INS_H_
#define MINISQL_FRONTEND_BINDER_BUILT_INS_H_

#include <cstddef>
#include <string_view>
#include <vector>

namespace minisql::bound {

struct BuiltIn {
  std::string_view name;
  size_t min_arguments;
  size_t max_arguments;
};

void ListAggregates(std::vector<BuiltIn>* all);
void ListWindowFunctions(std::vector<BuiltIn>* all);

}  // namespace minisql::bound

#endif  // MINISQL_FRONTEND_BINDER_BUILT_INS_H_
