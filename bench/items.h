// The table that the SQL suites work on. A row takes about 55 bytes, and follows from its id.

#ifndef MINISQL_BENCH_ITEMS_H_
#define MINISQL_BENCH_ITEMS_H_

#include <cstdint>
#include <span>
#include <string>

#include "bench/engine.h"

namespace minisql::bench {

inline constexpr char kCreateItems[] =
    "CREATE TABLE items(id INTEGER PRIMARY KEY, category INT, code INT, name TEXT, price FLOAT, "
    "stock INT)";
inline constexpr char kInsertItem[] = "INSERT INTO items VALUES (?, ?, ?, ?, ?, ?)";
inline constexpr char kSelectItem[] = "SELECT name, price, stock FROM items WHERE id = ?";

inline constexpr int kCategories = 1000;
// Codes are spread evenly below this.
inline constexpr int64_t kCodes = 1'000'000'000;

// Binds a row to kInsertItem and runs it.
void InsertItem(Statement& insert, int64_t id);
// The same row as SQL writes it after VALUES.
std::string ItemLiteral(int64_t id);

// Inserts rows in one transaction.
Sample InsertItems(Connection& connection, std::span<const int64_t> ids);
// Makes the table, with the ids below `count`.
void CreateItems(Connection& connection, int64_t count);
// Runs a statement with one parameter once for each id.
Sample RunForEach(Connection& connection, const std::string& sql, std::span<const int64_t> ids);

}  // namespace minisql::bench

#endif  // MINISQL_BENCH_ITEMS_H_
