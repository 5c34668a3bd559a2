// The C API's functions on connections.

#include <algorithm>
#include <cstring>
#include <new>

#include "base/commit_count.h"
#include "base/limits.h"
#include "base/text/utf8.h"
#include "clients/api/handles.h"
#include "clients/api/shared_endpoint.h"
#include "frontend/api/minisql.h"
#include "frontend/parser/splitter.h"
#include "rpc/descriptors.h"

namespace minisql {

const bool rpc::kEngineIsGuest = true;

namespace {

static_assert(MINISQL_LOGIN == static_cast<int>(ErrorCode::kLogin));
static_assert(MINISQL_INTERNAL == static_cast<int>(ErrorCode::kInternal));
// Programs are compiled with this layout.
static_assert(sizeof(minisql_options) == offsetof(minisql_options, reserved) + 64);

std::string OrEmpty(const char* text) { return text == nullptr ? "" : text; }

absl::Status Open(const std::string& target, const minisql_options& options,
                  minisql_connection& connection) {
  constexpr size_t kMaxCacheMiB = kMiB;
  if (target.empty()) return Error(ErrorCode::kInvalid, "no store was named");
  if (std::ranges::any_of(options.unused, [](uint64_t word) { return word != 0; })) {
    return Error(ErrorCode::kInvalid,
                 "the options were not zeroed, or are those of a later release");
  }
  if (options.cache_mb > kMaxCacheMiB) {
    return Error(ErrorCode::kLimit, "cache_mb may be at most {}", kMaxCacheMiB);
  }
  sql::LoginRequest request;
  request.set_user(OrEmpty(options.user));
  request.set_password(OrEmpty(options.password));
  if (!IsUtf8(request.user())) return Error(ErrorCode::kEncoding, "the user's name is not UTF-8");

  wiring::ConnectOptions how = {.initial_password = request.password(),
                                .tls_ca = OrEmpty(options.tls_ca),
                                .read_only = options.read_only != 0 || options.salvage != 0,
                                .salvage = options.salvage != 0};
  request.set_read_only(how.read_only);
  if (options.cache_mb != 0) how.cache_bytes = options.cache_mb * kMiB;
  if (options.must_exist != 0) how.if_missing = Env::IfMissing::kFail;
  ASSIGN_OR_RETURN(std::shared_ptr<wiring::Endpoint> endpoint, ConnectShared(target, how));
  return connection.Open(std::move(endpoint), request);
}

absl::Status RunPiece(minisql_connection& connection, const ScriptPiece& piece,
                      Splitter& splitter) {
  // The service forgets a cancel when a statement starts.
  if (connection.cancelled) return Error(ErrorCode::kCancelled, "the script was cancelled");
  RETURN_IF_ERROR(piece.error);
  sql::ExecuteRequest request;
  request.set_connection(connection.id);
  request.mutable_sql()->assign(piece.text);
  request.set_packed(true);
  // A server that has never set a dialect may be too old to know the standard one by name.
  request.set_dialect(
      static_cast<sql::Dialect>((connection.dialect ? MessageNumberOf : NumberOf)(piece.dialect)));
  sql::ExecuteResponse batch;
  RETURN_IF_ERROR(connection.Execute(request, &batch));
  if (batch.new_dialect() != sql::DIALECT_UNSPECIFIED && connection.dialect)
    splitter.set_dialect(*connection.dialect);
  // A change that has rows to return is done before the first of them.
  connection.in_doubt = batch.changes() != 0;
  while (batch.cursor() != 0) {
    sql::FetchRequest fetch;
    fetch.set_connection(connection.id);
    fetch.set_cursor(batch.cursor());
    RETURN_IF_ERROR(connection.service->Fetch({}, fetch, &batch));
  }
  return absl::OkStatus();
}

// Puts the number of the line before the connection's message.
void NameLine(minisql_connection& connection, const ScriptPiece& piece) {
  const std::string_view before =
      piece.text.substr(0, std::max<int64_t>(connection.error_offset, 0));
  const size_t line = piece.line + std::count(before.begin(), before.end(), '\n');
  connection.long_message = fmt::format("line {}: {}", line, connection.error_message);
  connection.error_message = connection.long_message.c_str();
}

int RunScript(minisql_connection& connection, std::string_view script) {
  if (connection.depth == 0) connection.cancelled = false;
  const Counted call(connection.depth);
  Splitter splitter(connection.dialect);
  for (bool more = true; more;) {
    const std::string_view chunk = script.substr(0, kMiB);
    script.remove_prefix(chunk.size());
    splitter.Feed(chunk);
    more = !script.empty();
    if (!more) splitter.Finish();
    while (const std::optional<ScriptPiece> piece = splitter.Next()) {
      const int code = connection.Guarded([&] {
        const absl::Status status = RunPiece(connection, *piece, splitter);
        connection.in_doubt = false;
        return status.ok() ? MINISQL_OK : connection.FailStatement(status);
      });
      if (code == MINISQL_OK) continue;
      Attempt([&] { NameLine(connection, *piece); });
      return code;
    }
  }
  return MINISQL_OK;
}

}  // namespace
}  // namespace minisql

absl::Status minisql_connection::Open(std::shared_ptr<minisql::wiring::Endpoint> opened,
                                      const minisql::sql::LoginRequest& request) {
  minisql::sql::LoginResponse response;
  RETURN_IF_ERROR(opened->service().Login({}, request, &response));
  if (service != nullptr) Logout();
  id = response.connection();
  service = &opened->service();
  endpoint = std::move(opened);
  return host != nullptr && !is_remote() ? endpoint->SetHost(id, *host) : absl::OkStatus();
}

minisql::Host& minisql_connection::UseHost() {
  if (host != nullptr) return *host;
  host = std::make_unique<minisql::Host>();
  // It fails only for a server: with no host so far, no call can be under way.
  if (is_usable()) endpoint->SetHost(id, *host).IgnoreError();
  return *host;
}

absl::Status minisql_connection::Execute(const minisql::sql::ExecuteRequest& request,
                                         minisql::sql::ExecuteResponse* batch) {
  const uint64_t commits = minisql::commits_written;
  try {
    RETURN_IF_ERROR(service->Execute({}, request, batch));
  } catch (const std::exception&) {
    in_doubt = is_remote() || minisql::commits_written != commits;
    throw;
  }
  changes = static_cast<int64_t>(batch->changes());
  total_changes = static_cast<int64_t>(batch->total_changes());
  last_insert_id = batch->last_insert_id();
  in_transaction = batch->transaction_state() != minisql::sql::TRANSACTION_STATE_UNSPECIFIED;
  if (batch->new_dialect() != minisql::sql::DIALECT_UNSPECIFIED) [[unlikely]] {
    ASSIGN_OR_RETURN(dialect, minisql::DialectInMessage(batch->new_dialect(), {}));
  }
  if (!batch->settings().empty()) [[unlikely]]
    settings.swap(*batch->mutable_settings());
  if (batch->reply_lost() || !warning.empty() || !batch->warning().empty()) [[unlikely]] {
    // The statement has succeeded, whatever becomes of this.
    minisql::Attempt([&] {
      warning.clear();
      warning = batch->reply_lost()
                    ? "the statement was committed, but its rows and its count of changes were lost"
                    : batch->warning();
    });
  }
  return absl::OkStatus();
}

void minisql_connection::Logout() const {
  minisql::Attempt([&] {
    minisql::sql::LogoutRequest request;
    minisql::sql::LogoutResponse response;
    request.set_connection(id);
    // A server that cannot be reached closes the connection by itself.
    service->Logout({}, request, &response).IgnoreError();
  });
}

void minisql_connection::Release() {
  if (--users == 0) delete this;
}

const char* minisql_version() { return MINISQL_VERSION; }

const char* minisql_code_name(int code) {
  if (code == MINISQL_ROW) return "row";
  if (code == MINISQL_DONE) return "done";
  if (code < MINISQL_OK || code > MINISQL_INTERNAL) return "unknown";
  // The names are string literals, so they end with a zero byte.
  // NOLINTNEXTLINE(bugprone-suspicious-stringview-data-usage)
  return minisql::NameOf(static_cast<minisql::ErrorCode>(code)).data();
}

int minisql_open(const char* target, const minisql_options* options,
                 minisql_connection** connection) {
  if (connection == nullptr) return MINISQL_INVALID;
  auto* const opened = *connection = new (std::nothrow) minisql_connection;
  if (opened == nullptr) return MINISQL_LIMIT;
  return opened->Guarded([&] {
    const absl::Status status = minisql::Open(
        minisql::OrEmpty(target), options == nullptr ? minisql_options() : *options, *opened);
    return status.ok() ? MINISQL_OK : opened->Fail(status);
  });
}

void minisql_close(minisql_connection* connection) {
  if (connection == nullptr || connection->is_inherited() || connection->depth != 0) return;
  if (connection->service != nullptr) connection->Logout();
  connection->service = nullptr;
  connection->in_transaction = false;
  connection->endpoint.reset();
  connection->host.reset();
  connection->Release();
}

int minisql_execute(minisql_connection* connection, const char* sql) {
  if (connection == nullptr || sql == nullptr) return MINISQL_INVALID;
  if (!connection->is_usable()) return connection->FailUnusable();
  return connection->Guarded([&] { return minisql::RunScript(*connection, sql); });
}

void minisql_cancel(minisql_connection* connection) {
  if (connection == nullptr || !connection->is_usable()) return;
  connection->cancelled = true;
  minisql::Attempt([&] {
    minisql::sql::CancelRequest request;
    minisql::sql::CancelResponse response;
    request.set_connection(connection->id);
    connection->service->Cancel({}, request, &response).IgnoreError();
  });
}

int64_t minisql_changes(const minisql_connection* connection) {
  return connection == nullptr ? 0 : connection->changes;
}

int64_t minisql_last_insert_id(const minisql_connection* connection) {
  return connection == nullptr ? 0 : connection->last_insert_id;
}

int minisql_in_transaction(const minisql_connection* connection) {
  return connection != nullptr && connection->in_transaction && !connection->is_inherited();
}

const char* minisql_error_message(const minisql_connection* connection) {
  return connection == nullptr ? "the connection is not open" : connection->error_message;
}

int64_t minisql_error_offset(const minisql_connection* connection) {
  return connection == nullptr ? -1 : connection->error_offset;
}

const char* minisql_warning(const minisql_connection* connection) {
  return connection == nullptr ? "" : connection->warning.c_str();
}
