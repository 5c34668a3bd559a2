#ifndef MINISQL_FRONTEND_TRANSACTION_SETTINGS_H_
#define MINISQL_FRONTEND_TRANSACTION_SETTINGS_H_

#include <cstdint>
#include <map>
#include <string>
#include <string_view>

#include "base/error.h"
#include "base/value.h"
#include "frontend/parser/dialect.h"

namespace minisql {

// What USE, SET and PRAGMA change for one connection.
struct Settings {
  // For a client that may have to log in again: all that follows, as values in the row encoding.
  std::string Encode() const;
  // Fails with kInvalid if the bytes are not what Encode() writes.
  static absl::StatusOr<Settings> Decode(std::string_view bytes);

  // Fails with kLimit if the value is long, or if there are too many variables.
  absl::Status SetVariable(std::string name, Value value);

  // Precedes each statement, with the dialect that it was read in.
  void TakeUp(Dialect statement_dialect);

  std::string database = "main";
  // For the requests that name none.
  Dialect dialect = Dialect::kStandard;
  bool autocommit = true;
  // The dialects whose foreign keys start off share one switch, and the others another, so that a
  // script in one leaves those of the other as they were. This is the running statement's.
  bool foreign_keys = true;
  bool other_foreign_keys = false;
  bool query_only = false;
  bool recursive_triggers = false;
  // A table's new name stays out of views and triggers.
  bool legacy_alter_table = false;
  bool case_sensitive_like = false;
  // A change with no RETURNING gives the number of its rows as a result.
  bool count_changes = false;
  // Every foreign key counts as deferred, until the transaction ends.
  bool defer_foreign_keys = false;
  uint32_t lock_wait_ms = 0;
  // For the trees that the connection creates. Zero means as many as fit.
  uint32_t fanout = 0;
  // MySQL's dumps save settings here and restore them. The names are in lower case.
  std::map<std::string, OwnedValue> variables;

  // These two are about the running statement, and are not encoded.
  Dialect running_dialect = Dialect::kStandard;
  bool dialect_was_set = false;
};

}  // namespace minisql

#endif  // MINISQL_FRONTEND_TRANSACTION_SETTINGS_H_
