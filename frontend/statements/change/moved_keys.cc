#include "frontend/statements/change/moved_keys.h"

#include <algorithm>
#include <string>
#include <vector>

#include "base/key.h"

namespace minisql {
namespace {

std::string KeyOf(const bound::Change& change, std::span<const Value> row, bool updated) {
  std::string bytes;
  Arena arena;
  const std::vector<KeyColumn>& key = change.table->key();
  for (size_t i = 0; i < key.size(); ++i) {
    const size_t set = std::ranges::find(change.columns, key[i].column) - change.columns.begin();
    Value value = row[updated && set < change.columns.size() ? key.size() + set : i];
    // The catalog refuses a value that does not convert.
    static_cast<void>(ConvertForStorage(change.table->columns[key[i].column].type, &value, arena));
    AppendKey(&bytes, value, key[i].order);
  }
  return bytes;
}

}  // namespace

absl::StatusOr<bool> MovedKeys::WasReplaced(std::span<const Value> row) {
  const std::string key = KeyOf(change_, row, /*updated=*/false);
  ASSIGN_OR_RETURN(const bool has_left, left_.Contains(key));
  if (has_left) {
    return Error(ErrorCode::kUnsupported,
                 "a foreign key's action has changed the key of a row of {} that this UPDATE OR "
                 "REPLACE has yet to write; use a plain UPDATE, or one row at a time",
                 change_.table->name);
  }
  ASSIGN_OR_RETURN(const bool is_taken, taken_.Contains(key));
  return is_taken ? true : taken_by_actions_.Contains(key);
}

absl::Status MovedKeys::NoteUpdate(std::span<const Value> row) {
  return taken_.Insert(KeyOf(change_, row, /*updated=*/true)).status();
}

absl::Status MovedKeys::NoteAction(const bound::Change& action, std::span<const Value> row) {
  if (action.table != change_.table) return absl::OkStatus();
  const std::string from = KeyOf(action, row, /*updated=*/false);
  const std::string to = KeyOf(action, row, /*updated=*/true);
  if (from == to) return absl::OkStatus();
  ASSIGN_OR_RETURN(const bool was_updated, taken_.Contains(from));
  if (!was_updated) RETURN_IF_ERROR(left_.Insert(from).status());
  return taken_by_actions_.Insert(to).status();
}

}  // namespace minisql
