// MiniSQL's errors as SQLite's result codes, and as the messages that programs match.

#ifndef MINISQL_CLIENTS_SQLITE_ERRORS_H_
#define MINISQL_CLIENTS_SQLITE_ERRORS_H_

#include <string>
#include <string_view>

#include "base/error.h"

namespace minisql::sqlite {

struct Failure {
  int code = 0;  // The extended one.
  std::string message;
  int offset = -1;
};

// `sql` is the statement that the error's place is in.
Failure Translate(const absl::Status& status, std::string_view sql = "");
// The same for an error in opening a store.
Failure TranslateOpening(const absl::Status& status);

// Gives a message to the program's SQLITE_CONFIG_LOG, if it has one.
void Log(int code, const char* message);
void SetLog(void (*log)(void*, int, const char*), void* data);

// What is said of a function that is not implemented.
std::string RefusalOf(std::string_view feature);
// For a call that has no connection to keep its message. That goes to the log, or else to standard
// error. Gives SQLITE_ERROR.
int RefuseAloud(const char* feature);

}  // namespace minisql::sqlite

#endif  // MINISQL_CLIENTS_SQLITE_ERRORS_H_
