#include "frontend/statements/change/moved_keys.h"

#include <algorithm>
#include <vector>

#include "base/key.h"

namespace minisql {

std::string MovedKeys::KeyOf(std::span<const Value> row, bool updated) const {
  std::string bytes;
  Arena arena;
  const std::vector<KeyColumn>& key = change_.table->key();
  for (size_t i = 0; i < key.size(); ++i) {
    const size_t set = std::ranges::find(change_.columns, key[i].column) - change_.columns.begin();
    Value value = row[updated && set < change_.columns.size() ? key.size() + set : i];
    // The catalog has taken the value, so it converts.
    static_cast<void>(ConvertForStorage(change_.table->columns[key[i].column].type, &value, arena));
    AppendKey(&bytes, value, key[i].order);
  }
  return bytes;
}

}  // namespace minisql
