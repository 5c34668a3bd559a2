#ifndef MINISQL_CATALOG_SVC_TREES_IDS_H_
#define MINISQL_CATALOG_SVC_TREES_IDS_H_

#include <cstdint>

namespace minisql::catalog {

enum class TableId : uint64_t {};
enum class TreeId : uint64_t {};

constexpr uint64_t Raw(TableId id) { return static_cast<uint64_t>(id); }
constexpr uint64_t Raw(TreeId id) { return static_cast<uint64_t>(id); }

// The catalog's own trees. docs/format.md describes their entries.
inline constexpr TreeId kSchemaTree{1};
inline constexpr TreeId kUserTree{2};
inline constexpr TreeId kSequenceTree{3};
inline constexpr TreeId kOwnTrees[] = {kSchemaTree, kUserTree, kSequenceTree};

}  // namespace minisql::catalog

#endif  // MINISQL_CATALOG_SVC_TREES_IDS_H_
