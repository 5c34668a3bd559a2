// Going over all of a tree: its pages, its shape, its nodes.

#ifndef MINISQL_INDEX_SVC_TREE_WALK_H_
#define MINISQL_INDEX_SVC_TREE_WALK_H_

#include <cstddef>

#include "absl/functional/function_ref.h"
#include "index_svc/tree/tree.h"
#include "proto/common.pb.h"

namespace minisql::index {

// Visits each page of a tree once, the nodes level by level from the root. For an overflow page the
// node is null. It stops at the first failure.
absl::Status ForEachPage(const Tree& tree,
                         absl::FunctionRef<absl::Status(PageId, const Node*)> visit);

absl::Status Measure(const Tree& tree, common::TreeShape* shape);

// Like Measure(), from a few paths to the leaves. It is exact for a small tree, and counts no
// overflow pages.
absl::Status Estimate(const Tree& tree, common::TreeShape* shape);

// Adds the first `max_nodes` nodes, in the order of ForEachPage().
absl::Status ListNodes(const Tree& tree, size_t max_nodes,
                       google::protobuf::RepeatedPtrField<common::TreeNode>* nodes);

}  // namespace minisql::index

#endif  // MINISQL_INDEX_SVC_TREE_WALK_H_
