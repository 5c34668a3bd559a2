// Values and keys as people read them, in messages and drawings. Long ones are cut short.

#ifndef MINISQL_CATALOG_SVC_LAYOUT_MESSAGE_TEXT_H_
#define MINISQL_CATALOG_SVC_LAYOUT_MESSAGE_TEXT_H_

#include <span>
#include <string>
#include <string_view>

#include "catalog_svc/layout/table_layout.h"

namespace minisql::catalog {

// As in SQL: NULL, 7, 'Ann', x'00ff'.
std::string Literal(Value value);

// `id = 7`, or `(name, age) = ('Ann', 30)`.
std::string Equation(const TableLayout& table, std::span<const uint32_t> columns,
                     std::span<const Value> values);

// `Ann, 7`. The key may be cut anywhere, as separators are; it then reads as the least key that
// starts so.
std::string ReadableKey(const IndexLayout& index, std::string_view key);

}  // namespace minisql::catalog

#endif  // MINISQL_CATALOG_SVC_LAYOUT_MESSAGE_TEXT_H_
