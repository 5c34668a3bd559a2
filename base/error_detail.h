// What an error is about, for a door that must say it in another engine's words. A message is for
// people and may change, so nothing reads one.

#ifndef MINISQL_BASE_ERROR_DETAIL_H_
#define MINISQL_BASE_ERROR_DETAIL_H_

#include <optional>
#include <string>
#include <string_view>

#include "base/error.h"

namespace minisql {

// Each has a name that clients see, which never changes. The comments give the subject.
enum class Fault {
  kUnique,              // "t.a, t.b", as for the next two.
  kPrimaryKey,          //
  kNotNull,             //
  kUniqueExpression,    // The index.
  kCheck,               // Its name, or else its condition.
  kForeignKey,          //
  kRaised,              // By a trigger.
  kKeyType,             // A row's number is no integer.
  kColumnType,          // "TEXT value in INT column t.a"
  kNoTable,             // The name, as for the next thirteen.
  kNoView,              //
  kNoIndex,             //
  kNoTrigger,           //
  kNoColumn,            //
  kNoFunction,          //
  kNoCollation,         //
  kNoDatabase,          //
  kNoSavepoint,         //
  kAmbiguousColumn,     //
  kColumnExists,        //
  kArgumentCount,       //
  kTooManyArguments,    //
  kMisplacedAggregate,  //
  kNoColumnToInsert,    // "table t has no column named a"
  kValueCount,          // "3 values for 2 columns"
  kNameTaken,           // "table t"
  kInTransaction,       // The statement that cannot run in one: "VACUUM".
  kNoTransaction,       // "commit" or "rollback".
  kOverflow,            //
  kMalformedJson,       //
  kTooLarge,            // A value or a row.
  kReadOnly,            //
  kNotAStore,           //
  kSqliteFile,          // Where a store should be.
  kDenied,              // By the host. What may not be read, or nothing.
  kIgnored,             // The host wants the statement to do nothing.
  kCommitRefused,       // By the host.
  kHost,                // The host's own function failed. The host's number for that.
};

struct ErrorDetail {
  Fault fault;
  std::string subject;
};

// Replaces any that the error has. It crosses transports.
[[gnu::cold]] absl::Status WithDetail(Fault fault, std::string_view subject, absl::Status status);
std::optional<ErrorDetail> DetailOf(const absl::Status& status);
bool HasFault(const absl::Status& status, Fault fault);

// The same as text: the fault's name, a space, and the subject. Empty if there is none.
std::string DetailText(const absl::Status& status);
absl::Status WithDetailText(std::string_view text, absl::Status status);

// The same error with another message, and without its place.
absl::Status Reworded(const absl::Status& status, std::string_view message);

}  // namespace minisql

#endif  // MINISQL_BASE_ERROR_DETAIL_H_
