#include "tests/simulation/model.h"

#include <algorithm>
#include <utility>

namespace minisql::simulation {
namespace {

using Items = std::map<int, Item>;

constexpr int kIds = 120;
constexpr int kLimitOfN = 100;

// Most are short. Some take an overflow page, or several.
Item RandomItem(Dice& dice) {
  const int longest = dice.OneIn(12) ? 10'000 : dice.OneIn(3) ? 900 : 30;
  return {dice.Below(kLimitOfN / 2), static_cast<char>('a' + dice.Below(26)), dice.Below(longest)};
}

std::string BodyText(const Item& item) { return "'" + std::string(item.length, item.letter) + "'"; }

std::string RowText(int id, const Item& item) {
  return fmt::format("{}, {}, {}", id, item.n, BodyText(item));
}

// Runs `apply` on a table if that exists.
template <typename Table, typename Apply>
Statement On(std::optional<Table> Model::* table, std::string sql, bool writes,
             const Apply& apply) {
  return {std::move(sql), writes, [=](Model& model) {
            Outcome outcome;
            if (!(model.*table)) return Outcome{ErrorCode::kNotFound};
            if (!apply(*(model.*table), outcome)) return Outcome{ErrorCode::kConstraint};
            return outcome;
          }};
}

Statement Insert(Dice& dice, const Items& present) {
  enum Mode : uint8_t { kPlain, kReplace, kIgnore, kUpsert };
  const auto mode = static_cast<Mode>(dice.Below(4));
  std::vector<std::pair<int, Item>> rows;
  std::string sql = mode == kReplace ? "REPLACE" : mode == kIgnore ? "INSERT OR IGNORE" : "INSERT";
  sql += " INTO item VALUES ";
  for (int count = dice.OneIn(2) ? 1 : 1 + dice.Below(mode == kUpsert ? 4 : 24); count > 0;
       --count) {
    int id = dice.Below(kIds);
    for (int tries = 0; mode == kPlain && present.contains(id) && tries < 4; ++tries) {
      id = dice.Below(kIds);
    }
    rows.emplace_back(id, RandomItem(dice));
    sql += fmt::format("({}){}", RowText(id, rows.back().second), count > 1 ? ", " : "");
  }
  if (mode == kUpsert) sql += " ON CONFLICT (id) DO UPDATE SET n = n + excluded.n";
  return On(&Model::items, sql, true, [=](Items& items, Outcome& outcome) {
    for (const auto& [id, item] : rows) {
      const auto [entry, is_new] = items.emplace(id, item);
      if (!is_new && mode == kIgnore) continue;
      if (!is_new && mode == kPlain) return false;
      if (!is_new && mode == kReplace) entry->second = item;
      if (!is_new && mode == kUpsert) entry->second.n += item.n;
      if (entry->second.n >= kLimitOfN) return false;
      ++outcome.changes;
    }
    return true;
  });
}

struct Filter {
  std::string sql;
  bool on_id;
  int low;
  int high;

  bool Holds(const Items::value_type& row) const {
    const int value = on_id ? row.first : row.second.n;
    return value >= low && value <= high;
  }
};

Filter RandomFilter(Dice& dice) {
  const bool on_id = !dice.OneIn(3);
  const char* column = on_id ? "id" : "n";
  const int low = dice.Below(on_id ? kIds : kLimitOfN / 2);
  if (dice.OneIn(3)) return {fmt::format("{} = {}", column, low), on_id, low, low};
  const int high = low + dice.Below(on_id ? 40 : 15);
  return {fmt::format("{} BETWEEN {} AND {}", column, low, high), on_id, low, high};
}

Statement Update(Dice& dice) {
  const Filter filter = RandomFilter(dice);
  const Item change = RandomItem(dice);
  const bool adds = dice.OneIn(2);
  const std::string set = adds ? fmt::format("n = n + {}", change.n) : "body = " + BodyText(change);
  return On(&Model::items, fmt::format("UPDATE item SET {} WHERE {}", set, filter.sql), true,
            [=](Items& items, Outcome& outcome) {
              for (auto& row : items) {
                if (!filter.Holds(row)) continue;
                Item& item = row.second;
                item = adds ? Item{item.n + change.n, item.letter, item.length}
                            : Item{item.n, change.letter, change.length};
                if (item.n >= kLimitOfN) return false;
                ++outcome.changes;
              }
              return true;
            });
}

Statement Delete(Dice& dice) {
  const Filter filter = RandomFilter(dice);
  return On(&Model::items, "DELETE FROM item WHERE " + filter.sql, true,
            [=](Items& items, Outcome& outcome) {
              outcome.changes =
                  std::erase_if(items, [&](const auto& row) { return filter.Holds(row); });
              return true;
            });
}

Statement AppendToJournal(Dice& dice) {
  const int entry = dice.Below(1000);
  return On(&Model::journal, fmt::format("INSERT INTO journal VALUES ({})", entry), true,
            [=](std::multiset<int>& journal, Outcome& outcome) {
              journal.insert(entry);
              outcome.changes = 1;
              return true;
            });
}

Statement ToggleIndex(Dice& dice, const Model& model, const std::string& option) {
  const bool on_n = !dice.OneIn(3);
  const std::string name = on_n ? "by_n" : "by_body";
  if (model.indexes.contains(name)) {
    return {"DROP INDEX " + name, true, [=](Model& now) {
              return Outcome{now.indexes.erase(name) != 0 ? ErrorCode::kOk : ErrorCode::kNotFound};
            }};
  }
  return {fmt::format("CREATE INDEX {} ON item({}){}", name, on_n ? "n DESC" : "body", option),
          true, [=](Model& now) {
            if (!now.items) return Outcome{ErrorCode::kNotFound};
            return Outcome{now.indexes.insert(name).second ? ErrorCode::kOk : ErrorCode::kExists};
          }};
}

template <typename Table>
Statement Create(std::optional<Table> Model::* table, const std::string& definition) {
  return {"CREATE TABLE " + definition, true, [=](Model& model) {
            if (model.*table) return Outcome{ErrorCode::kExists};
            (model.*table).emplace();
            return Outcome{};
          }};
}

Statement DropItems() {
  return {"DROP TABLE item", true, [](Model& model) {
            model.indexes.clear();
            return Outcome{std::exchange(model.items, {}) ? ErrorCode::kOk : ErrorCode::kNotFound};
          }};
}

Statement ReadItems(const Filter& filter) {
  return On(&Model::items, fmt::format("SELECT * FROM item WHERE {} ORDER BY id", filter.sql),
            false, [=](Items& items, Outcome& outcome) {
              for (const auto& row : items) {
                if (filter.Holds(row)) outcome.rows.push_back(RowText(row.first, row.second));
              }
              return true;
            });
}

Statement ReadJournal() {
  return On(&Model::journal, "SELECT entry FROM journal ORDER BY entry", false,
            [](std::multiset<int>& journal, Outcome& outcome) {
              for (const int entry : journal) outcome.rows.push_back(std::to_string(entry));
              return true;
            });
}

}  // namespace

Statement RandomChange(Dice& dice, const Model& model, int fanout) {
  const std::string option = fanout == 0 ? "" : fmt::format(" WITH (fanout = {})", fanout);
  if (!model.items) {
    return Create(&Model::items,
                  "item(id INT PRIMARY KEY, n INT CHECK (n < 100), body TEXT)" + option);
  }
  if (!model.journal) return Create(&Model::journal, "journal(entry INT)");
  const int choice = dice.Below(100);
  if (choice < 40) return Insert(dice, *model.items);
  if (choice < 60) return Update(dice);
  if (choice < 72) return Delete(dice);
  if (choice < 88) return AppendToJournal(dice);
  return choice < 99 ? ToggleIndex(dice, model, option) : DropItems();
}

Statement RandomRead(Dice& dice) {
  return dice.OneIn(4) ? ReadJournal() : ReadItems(RandomFilter(dice));
}

std::vector<Statement> ReadsOfEverything() {
  const auto list_indexes = [](Model& model) {
    Outcome outcome;
    for (const std::string& name : model.indexes) outcome.rows.push_back("'" + name + "'");
    return outcome;
  };
  return {
      ReadItems({"1", true, 0, kIds}),
      ReadJournal(),
      {"SELECT name FROM sqlite_schema WHERE type = 'index' ORDER BY name", false, list_indexes}};
}

}  // namespace minisql::simulation
