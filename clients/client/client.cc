#include "clients/client/client.h"

#include <array>
#include <utility>

#include "base/row_encoding.h"
#include "base/text/number.h"
#include "proto/sql.rpc.h"

namespace minisql {
namespace {

class TextCollector final : public RowSink {
 public:
  void Begin(std::span<const std::string>) override {}

  absl::Status Add(std::span<const Value> row) override {
    std::vector<std::string>& texts = rows.emplace_back();
    for (const Value value : row) {
      std::string& text = texts.emplace_back();
      if (value.has_bytes()) text = value.bytes();
      if (value.is_int()) text = std::to_string(value.as_int());
      if (value.is_float()) text = ExactFloatText(value.as_float());
    }
    return absl::OkStatus();
  }

  Client::TextRows rows;
};

template <typename Request>
Request RequestOn(uint64_t connection) {
  Request request;
  request.set_connection(connection);
  return request;
}

absl::Status MalformedResult() {
  return Error(ErrorCode::kCorrupt, "the service sent a malformed result");
}

}  // namespace

// Reused, since making them anew costs as much as a small statement.
struct Client::Messages {
  sql::ExecuteRequest request;
  sql::ExecuteResponse response;
};

absl::StatusOr<std::unique_ptr<Client>> Client::Login(sql::SqlService& service,
                                                      std::string_view user,
                                                      std::string_view password,
                                                      const std::atomic<bool>* cancel,
                                                      Access access) {
  sql::LoginRequest request;
  request.set_read_only(access == Access::kReadOnly);
  request.mutable_user()->assign(user);
  request.mutable_password()->assign(password);
  sql::LoginResponse response;
  RETURN_IF_ERROR(service.Login({.cancel = cancel}, request, &response));
  return std::unique_ptr<Client>(new Client(service, response.connection(), cancel));
}

Client::Client(sql::SqlService& service, uint64_t connection, const std::atomic<bool>* cancel)
    : service_(service),
      connection_(connection),
      cancel_(cancel),
      messages_(std::make_unique<Messages>()) {
  messages_->request.set_connection(connection);
  messages_->request.set_packed(true);
}

Client::~Client() {
  // A server that does not hear this lets the connection expire.
  sql::LogoutResponse response;
  service_.Logout({}, RequestOn<sql::LogoutRequest>(connection_), &response).IgnoreError();
}

absl::StatusOr<Client::Outcome> Client::Run(std::string_view sql, RunOptions options,
                                            RowSink* sink) {
  sql::ExecuteRequest& request = messages_->request;
  request.mutable_sql()->assign(sql);
  request.set_statement(0);
  request.clear_packed_parameters();
  request.set_defer_commit(options.defer_commit);
  request.set_dialect(static_cast<sql::Dialect>(NumberFor(options.dialect)));
  return Execute(sink);
}

uint32_t Client::NumberFor(std::optional<Dialect> dialect) const {
  // An import gets the user's rules for storage and foreign keys, unless they would misread it.
  if (!dialect && dialect_ && !RulesOf(*dialect_).backslash_escapes) dialect = dialect_;
  // A server that has never set a dialect may be too old to know the standard one by name.
  return (dialect_changes_ == 0 ? NumberOf : MessageNumberOf)(dialect.value_or(Dialect::kStandard));
}

absl::Status Client::RunToCleanUp(std::string_view sql) {
  const std::atomic<bool>* cancel = std::exchange(cancel_, nullptr);
  absl::Status status = Run(sql);
  cancel_ = cancel;
  return status;
}

absl::StatusOr<Client::TextRows> Client::List(std::string_view sql, size_t columns) {
  TextCollector collector;
  RETURN_IF_ERROR(Run(sql, {}, &collector).status());
  if (!collector.rows.empty() && collector.rows[0].size() < columns) return MalformedResult();
  return std::move(collector.rows);
}

absl::Status Client::RunForEach(std::string_view sql, std::string_view packed) {
  if (prepared_ == 0 || sql != prepared_sql_) {
    if (prepared_ != 0) Close(0, std::exchange(prepared_, 0));
    auto request = RequestOn<sql::PrepareRequest>(connection_);
    request.mutable_sql()->assign(sql);
    request.set_dialect(static_cast<sql::Dialect>(NumberFor(std::nullopt)));
    sql::PrepareResponse response;
    RETURN_IF_ERROR(service_.Prepare({.cancel = cancel_}, request, &response));
    prepared_ = response.statement();
    prepared_sql_ = sql;
  }
  sql::ExecuteRequest& request = messages_->request;
  request.clear_sql();
  request.set_statement(prepared_);
  request.mutable_packed_parameters()->assign(packed);
  request.set_defer_commit(false);
  return Execute(nullptr).status();
}

absl::StatusOr<Client::Outcome> Client::Execute(RowSink* sink) {
  const rpc::Call call{.cancel = cancel_};
  sql::ExecuteResponse& response = messages_->response;
  transaction_known_ = false;
  RETURN_IF_ERROR(service_.Execute(call, messages_->request, &response));
  if (response.new_dialect() != sql::DIALECT_UNSPECIFIED) {
    if (prepared_ != 0) Close(0, std::exchange(prepared_, 0));
    ++dialect_changes_;
    ASSIGN_OR_RETURN(dialect_, DialectInMessage(response.new_dialect(), Dialect::kStandard));
  }
  Outcome outcome{.has_result_set = response.column_count() != 0,
                  .changes = response.changes(),
                  .warning = response.warning()};
  if (response.reply_lost()) {
    outcome.warning = "the statement committed, but its count and rows were lost on the way";
  }
  if (outcome.has_result_set) {
    columns_.resize(response.columns_size());
    for (int i = 0; i < response.columns_size(); ++i) columns_[i] = response.columns(i).name();
    row_.resize(columns_.size());
    if (columns_.size() != response.column_count()) return MalformedResult();
    if (sink != nullptr) sink->Begin(columns_);
    while (true) {
      const uint32_t cursor = response.cursor();
      absl::Status status = DeliverBatch(sink);
      if (status.ok() && cursor == 0) break;
      if (status.ok()) {
        auto fetch = RequestOn<sql::FetchRequest>(connection_);
        fetch.set_cursor(cursor);
        status = cancelled() ? Error(ErrorCode::kCancelled, "the statement was cancelled")
                             : service_.Fetch(call, fetch, &response);
      }
      if (!status.ok()) {
        if (cursor != 0) Close(cursor, 0);
        return status;
      }
    }
  }
  transaction_ = static_cast<TransactionState>(response.transaction_state());
  transaction_known_ = true;
  return outcome;
}

absl::Status Client::DeliverBatch(RowSink* sink) {
  if (sink == nullptr) return absl::OkStatus();
  ByteReader in(messages_->response.packed_rows());
  for (uint32_t left = messages_->response.row_count(); left > 0; --left) {
    for (Value& value : row_) {
      if (!ReadValue(in, &value)) return MalformedResult();
    }
    RETURN_IF_ERROR(sink->Add(row_));
  }
  return absl::OkStatus();
}

void Client::Close(uint32_t cursor, uint32_t statement) {
  auto request = RequestOn<sql::CloseRequest>(connection_);
  request.set_cursor(cursor);
  request.set_statement(statement);
  // It fails only if there is nothing left to close.
  sql::CloseResponse response;
  service_.Close({}, request, &response).IgnoreError();
}

absl::Status Client::Flush() {
  if (transaction_ == TransactionState::kDeferred) transaction_ = TransactionState::kNone;
  sql::FlushResponse response;
  return service_.Flush({}, RequestOn<sql::FlushRequest>(connection_), &response);
}

Client::TransactionState Client::transaction() {
  if (!transaction_known_) {
    sql::PingResponse response;
    transaction_known_ =
        service_.Ping({}, RequestOn<sql::PingRequest>(connection_), &response).ok();
    if (transaction_known_)
      transaction_ = static_cast<TransactionState>(response.transaction_state());
  }
  return transaction_;
}

absl::Status Client::InspectTree(std::string_view name, uint32_t max_nodes,
                                 sql::InspectTreeResponse* tree) {
  auto request = RequestOn<sql::InspectTreeRequest>(connection_);
  request.mutable_name()->assign(name);
  request.set_max_nodes(max_nodes);
  return service_.InspectTree({.cancel = cancel_}, request, tree);
}

absl::StatusOr<std::vector<std::string>> Client::Check() {
  sql::CheckResponse response;
  RETURN_IF_ERROR(
      service_.Check({.cancel = cancel_}, RequestOn<sql::CheckRequest>(connection_), &response));
  return std::vector<std::string>(response.problems().begin(), response.problems().end());
}

absl::Status Client::Stats(RowSink& sink) {
  common::StatsResponse response;
  RETURN_IF_ERROR(
      service_.Stats({.cancel = cancel_}, RequestOn<sql::StatsRequest>(connection_), &response));
  sink.Begin(std::array<std::string, 3>{"service", "counter", "value"});
  for (const common::Counter& counter : response.counters()) {
    RETURN_IF_ERROR(sink.Add(std::array{Value::Text(counter.service()), Value::Text(counter.name()),
                                        Value::Int(static_cast<int64_t>(counter.value()))}));
  }
  return absl::OkStatus();
}

absl::Status Client::CopyTo(Client& target) {
  const rpc::Call call{.cancel = cancel_};
  auto restore = RequestOn<sql::RestoreRequest>(target.connection_);
  sql::RestoreResponse response;
  const auto pass_on = [&](const rpc::Message& chunk) {
    *restore.mutable_chunk() = static_cast<const sql::BackupChunk&>(chunk);
    return target.service_.Restore(call, restore, &response);
  };
  RETURN_IF_ERROR(service_.Backup(call, RequestOn<sql::BackupRequest>(connection_),
                                  rpc::Stream<sql::BackupChunk>(pass_on)));
  return response.complete() ? absl::OkStatus()
                             : Error(ErrorCode::kCorrupt, "the backup ended too soon");
}

}  // namespace minisql
