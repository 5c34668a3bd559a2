// How the C API records why a call failed. None of it throws.

#include <cstdio>
#include <new>
#include <stdexcept>
#include <system_error>
#include <utility>

#include "clients/api/handles.h"
#include "frontend/api/minisql.h"

int minisql_connection::FailBriefly(int code, const char* message, const char* sequel) {
  std::snprintf(brief_message, sizeof brief_message, "%s%s", message, sequel);
  failure = absl::OkStatus();
  error_message = brief_message;
  error_offset = -1;
  return code;
}

int minisql_connection::Fail(const absl::Status& status) {
  int code = MINISQL_LIMIT;
  try {
    failure = status;
    code = static_cast<int>(minisql::CodeOf(status));
    const std::optional<minisql::Span> span = minisql::SpanOf(status);
    error_offset = span ? static_cast<int64_t>(span->offset) : -1;
    error_message = long_message.assign(minisql::MessageOf(status)).c_str();
    return code;
  } catch (const std::bad_alloc&) {
    return FailBriefly(code, "out of memory while reporting an error");
  }
}

int minisql_connection::FailStatement(const absl::Status& status) {
  NoteFailure();
  return Fail(status);
}

int minisql_connection::FailUnusable() {
  if (!is_inherited()) return FailBriefly(MINISQL_INVALID, "the connection is not open");
  return FailBriefly(MINISQL_INVALID,
                     "the connection was opened before fork(), and belongs to the parent process; "
                     "open a new one in the child");
}

int minisql_connection::FailThrown(const std::exception& exception) {
  const bool lacks_memory = dynamic_cast<const std::bad_alloc*>(&exception) != nullptr ||
                            dynamic_cast<const std::length_error*>(&exception) != nullptr;
  const bool lacks_thread = dynamic_cast<const std::system_error*>(&exception) != nullptr;
  const char* const cause = lacks_memory   ? "out of memory"
                            : lacks_thread ? "the system has no room for another thread"
                                           : exception.what();
  const bool was_in_doubt = std::exchange(in_doubt, false);
  // Nothing tells how much of the call reached a server. Its transaction ends with the connection.
  const bool hangs_up = is_remote();
  if (hangs_up) {
    Logout();
    in_transaction = false;
  }
  NoteFailure();
  if (was_in_doubt) {
    return FailBriefly(MINISQL_OUTCOME_UNKNOWN, cause,
                       hangs_up ? "; the statement may or may not have taken effect, and the "
                                  "connection to the server is closed"
                                : "; the statement may or may not have taken effect");
  }
  return FailBriefly(lacks_memory || lacks_thread ? MINISQL_LIMIT : MINISQL_INTERNAL, cause,
                     hangs_up ? "; the connection to the server is closed" : "");
}

void minisql_connection::NoteFailure() {
  changes = 0;
  warning.clear();
  if (!in_transaction) return;
  minisql::Attempt([&] {
    minisql::sql::PingRequest ping;
    minisql::sql::PingResponse state;
    ping.set_connection(id);
    if (service->Ping({}, ping, &state).ok()) {
      in_transaction = state.transaction_state() != minisql::sql::TRANSACTION_STATE_UNSPECIFIED;
    }
  });
}
