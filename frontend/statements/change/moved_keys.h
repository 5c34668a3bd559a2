#ifndef MINISQL_FRONTEND_STATEMENTS_CHANGE_MOVED_KEYS_H_
#define MINISQL_FRONTEND_STATEMENTS_CHANGE_MOVED_KEYS_H_

#include <span>

#include "base/error.h"
#include "frontend/binder/change.h"
#include "frontend/executor/key_set.h"

namespace minisql {

// An UPDATE OR REPLACE finds each row by the key that it had at the start. This says whether that
// key still means the row. Each `row` has the old key, and then the new values.
class MovedKeys {
 public:
  MovedKeys(const bound::Change& change, Context& context)
      : change_(change), taken_(context), taken_by_actions_(context), left_(context) {}

  // If another row has been moved to its key, the row is gone, and that one must not get its
  // values. Fails with kUnsupported if an action has moved the row itself.
  absl::StatusOr<bool> WasReplaced(std::span<const Value> row);
  absl::Status NoteUpdate(std::span<const Value> row);
  // For a row that the nested change `action` is about to write, in any table.
  absl::Status NoteAction(const bound::Change& action, std::span<const Value> row);

 private:
  const bound::Change& change_;
  exec::KeySet taken_;
  exec::KeySet taken_by_actions_;
  // By rows that the statement had not updated yet.
  exec::KeySet left_;
};

}  // namespace minisql

#endif  // MINISQL_FRONTEND_STATEMENTS_CHANGE_MOVED_KEYS_H_
