// Draws the B+ tree of a table or an index.

#ifndef MINISQL_CLIENTS_FILES_TREE_DRAWING_H_
#define MINISQL_CLIENTS_FILES_TREE_DRAWING_H_

#include <string>
#include <string_view>

#include "base/error.h"
#include "clients/client/client.h"

namespace minisql {

enum class TreeFormat { kText, kJson, kSvg };

// Text and SVG show a small tree whole, and of a big one the nodes along its left and right edges.
// JSON is one line of nested {"is_leaf", "keys", "children"}, with up to 10,000 nodes; a node whose
// children are not all there has "omitted_children". The result ends with a line feed.
absl::StatusOr<std::string> DrawTree(Client& client, std::string_view name, TreeFormat format);

}  // namespace minisql

#endif  // MINISQL_CLIENTS_FILES_TREE_DRAWING_H_
