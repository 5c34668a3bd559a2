// One call of a connection that the host's code makes while a statement of that connection runs,
// as a function that looks up a row does.
//
// What it may do depends on the statement that is running:
//  - A query that reads no table: anything.
//  - A query outside a transaction: read, change rows, and begin and end transactions.
//  - A query within one: read, and change rows.
//  - A change: read, and change rows, which are undone with it. To the table of an UPDATE it may
//    only add rows. From a table's rule, it may only read.
//  - Any other: read.
//
// So the schema and the savepoints of a running statement never change under it.

#ifndef MINISQL_FRONTEND_STATEMENTS_CALLBACK_H_
#define MINISQL_FRONTEND_STATEMENTS_CALLBACK_H_

#include <memory>
#include <optional>

#include "base/error.h"
#include "frontend/statements/statement.h"

namespace minisql {

class Callback {
 public:
  // `caller` is the statement that runs. Both must outlive it.
  Callback(ConnectionState& connection, Statement& caller);
  Callback(const Callback&) = delete;
  Callback& operator=(const Callback&) = delete;
  ~Callback();

  // The call may go on if it succeeds.
  absl::Status Enter();
  // Must follow a call that has returned. Without it, the transaction is rolled back.
  absl::Status Leave();

 private:
  absl::Status Restore();

  ConnectionState& connection_;
  Statement& caller_;
  bool is_inside_ = false;

  // As they were for the caller.
  const ConnectionState::Leave leave_;
  const bool is_within_change_;
  const size_t updates_;
  const Dialect dialect_;
  const uint64_t generation_;
  const std::shared_ptr<const Schema> schema_;
  StoreRouter::Aim aim_;
  std::optional<ConnectionTransaction::Interrupted> change_;
  catalog::WriteRequest write_request_;
  catalog::WriteResponse write_response_;
  bool had_cursor_in_transaction_ = false;
};

}  // namespace minisql

#endif  // MINISQL_FRONTEND_STATEMENTS_CALLBACK_H_
