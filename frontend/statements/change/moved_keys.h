#ifndef MINISQL_FRONTEND_STATEMENTS_CHANGE_MOVED_KEYS_H_
#define MINISQL_FRONTEND_STATEMENTS_CHANGE_MOVED_KEYS_H_

#include <span>
#include <string>

#include "base/error.h"
#include "frontend/binder/change.h"
#include "frontend/executor/key_set.h"

namespace minisql {

// The keys that an UPDATE OR REPLACE has moved rows to. The row that had such a key is gone, and
// the one that has it now must not get that one's values.
class MovedKeys {
 public:
  MovedKeys(const bound::Change& change, Context& context) : change_(change), keys_(context) {}

  // `row` has the old key, and then the new values.
  absl::StatusOr<bool> WasReplaced(std::span<const Value> row) {
    return keys_.Contains(KeyOf(row, /*updated=*/false));
  }
  absl::Status NoteUpdate(std::span<const Value> row) {
    return keys_.Insert(KeyOf(row, /*updated=*/true)).status();
  }

 private:
  std::string KeyOf(std::span<const Value> row, bool updated) const;

  const bound::Change& change_;
  exec::KeySet keys_;
};

}  // namespace minisql

#endif  // MINISQL_FRONTEND_STATEMENTS_CHANGE_MOVED_KEYS_H_
