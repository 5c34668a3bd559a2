#include "bench/items.h"

#include <cstring>

namespace minisql::bench {
namespace {

struct Item {
  explicit Item(int64_t id) {
    const uint64_t mixed = Mix(id + 1);
    category = static_cast<int64_t>(mixed % kCategories);
    code = static_cast<int64_t>(Mix(mixed) % kCodes);
    // In quarters, so that a sum is exact in any order.
    price = static_cast<double>((mixed >> 20) % 40'000) / 4;
    stock = static_cast<int64_t>((mixed >> 40) % 1000);
    name_size = 20 + (mixed >> 56) % 13;
    for (size_t i = 0; i < sizeof letters; i += 8) {
      const uint64_t eight = (Mix(mixed + i + 1) & 0x0f0f0f0f0f0f0f0f) + 0x6161616161616161;
      std::memcpy(letters + i, &eight, 8);
    }
  }

  std::string_view name() const { return {letters, name_size}; }

  int64_t category;
  int64_t code;
  double price;
  int64_t stock;
  char letters[32];
  size_t name_size;
};

}  // namespace

void InsertItem(Statement& insert, int64_t id) {
  const Item item(id);
  insert.BindInt(1, id);
  insert.BindInt(2, item.category);
  insert.BindInt(3, item.code);
  insert.BindText(4, item.name());
  insert.BindFloat(5, item.price);
  insert.BindInt(6, item.stock);
  insert.Run();
}

std::string ItemLiteral(int64_t id) {
  const Item item(id);
  return fmt::format("({}, {}, {}, '{}', {:.2f}, {})", id, item.category, item.code, item.name(),
                     item.price, item.stock);
}

Sample InsertItems(Connection& connection, std::span<const int64_t> ids) {
  const auto insert = connection.Prepare(kInsertItem);
  return Time(std::ssize(ids), [&] {
    connection.Run("BEGIN");
    for (const int64_t id : ids) InsertItem(*insert, id);
    return connection.Run("COMMIT");
  });
}

void CreateItems(Connection& connection, int64_t count) {
  connection.Run(kCreateItems);
  const auto insert = connection.Prepare(kInsertItem);
  connection.Run("BEGIN");
  for (int64_t id = 0; id < count; ++id) InsertItem(*insert, id);
  connection.Run("COMMIT");
}

Sample RunForEach(Connection& connection, const std::string& sql, std::span<const int64_t> ids) {
  const auto statement = connection.Prepare(sql);
  return Time(std::ssize(ids), [&] {
    uint64_t answer = 0;
    for (const int64_t id : ids) {
      statement->BindInt(1, id);
      answer = answer * 31 + statement->Run();
    }
    return answer;
  });
}

}  // namespace minisql::bench
