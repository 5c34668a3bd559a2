// Definitions as SQL that creates them again.

#ifndef MINISQL_FRONTEND_STATEMENTS_INSPECT_CREATE_TEXT_H_
#define MINISQL_FRONTEND_STATEMENTS_INSPECT_CREATE_TEXT_H_

#include <cstdint>
#include <string>
#include <string_view>
#include <vector>

#include "frontend/schema/schema.h"

namespace minisql {

std::string CreateTableText(const Table& table);
std::string CreateIndexText(const Table& table, uint32_t number);
std::string CreateViewText(const View& view);

// `a, b DESC`.
std::string KeyText(const Table& table, const Index& index);
// "CASCADE", for a catalog::ReferenceAction.
std::string_view ActionText(int action);

struct Definition {
  std::string_view kind;  // "table", "index" or "view".
  std::string_view name;
  std::string_view table_name;
  std::string sql;
};

// Tables, then indexes, then views. The index of a UNIQUE constraint is part of its table.
std::vector<Definition> DefinitionsOf(const Database& database);

}  // namespace minisql

#endif  // MINISQL_FRONTEND_STATEMENTS_INSPECT_CREATE_TEXT_H_
