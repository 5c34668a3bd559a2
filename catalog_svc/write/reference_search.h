// Finds the rows at both ends of references, many at a time. The parent's key decides which values
// are equal: its types and its collations, not the child's.

#ifndef MINISQL_CATALOG_SVC_WRITE_REFERENCE_SEARCH_H_
#define MINISQL_CATALOG_SVC_WRITE_REFERENCE_SEARCH_H_

#include <cstddef>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "absl/functional/function_ref.h"
#include "catalog_svc/schema/schema.h"
#include "catalog_svc/trees/index_transaction.h"

namespace minisql::catalog {

// A foreign key with values for its columns, none of them NULL.
struct Reference {
  const Link* link;
  // Counts them in the order in which they arose.
  size_t serial;
  // In the row encoding.
  std::string values;
  // A parent row gave it up.
  bool from_parent = false;
  // For an action: the parent's new values. Empty if it was deleted.
  std::string replacement;
};

// At least one reference, and all of the same link.
using ReferenceGroup = std::span<const Reference>;

// Gives a value for each column of the link; NULL where the bytes have none.
std::vector<Value> UnpackReference(const Link& link, std::string_view packed);

// For each reference, whether a parent row has it.
absl::StatusOr<std::vector<bool>> FindParents(IndexTransaction& transaction, ReferenceGroup group);

// Gets a reference's position in its group, and the key of a child row that has it.
using ChildVisitor = absl::FunctionRef<absl::Status(size_t, std::string_view)>;

// Visits each child row once, for the first reference that it has. Without a fitting index, it
// reads the whole child table.
absl::Status ForEachChild(IndexTransaction& transaction, ReferenceGroup group, ChildVisitor visit);

}  // namespace minisql::catalog

#endif  // MINISQL_CATALOG_SVC_WRITE_REFERENCE_SEARCH_H_
