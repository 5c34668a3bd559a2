#include "tests/sql/client.h"

#include <utility>

#include "absl/strings/escaping.h"
#include "absl/strings/str_join.h"
#include "absl/strings/str_replace.h"
#include "base/data_type.h"
#include "proto/sql.rpc.h"

namespace minisql::testing {
namespace {

std::string Literal(const sql::Value& value) {
  switch (value.kind_case()) {
    case sql::Value::kInteger:
      return std::to_string(value.integer());
    case sql::Value::kReal: {
      const std::string digits = fmt::format("{}", value.real());
      return digits.find_first_of(".en") == std::string::npos ? digits + ".0" : digits;
    }
    case sql::Value::kText:
      return "'" + absl::StrReplaceAll(value.text(), {{"'", "''"}, {"\n", "\\n"}}) + "'";
    case sql::Value::kBlob:
      return "x'" + absl::BytesToHexString(value.blob()) + "'";
    case sql::Value::KIND_NOT_SET:
      break;
  }
  return "NULL";
}

bool HasType(const sql::Value& value, sql::Type type) {
  constexpr DataType kOfCase[] = {DataType::kNull, DataType::kInteger, DataType::kReal,
                                  DataType::kText, DataType::kBlob};
  return CommonType(static_cast<DataType>(type), kOfCase[value.kind_case()]) ==
         static_cast<DataType>(type);
}

absl::Status CheckTypes(const sql::ExecuteResponse& batch,
                        const std::vector<sql::Column>& columns) {
  for (const sql::Row& row : batch.rows()) {
    for (size_t i = 0; i < columns.size(); ++i) {
      if (HasType(row.values(i), columns[i].type())) continue;
      return Error(ErrorCode::kCorrupt, "column {} is {}, and has {}", columns[i].name(),
                   NameOf(static_cast<DataType>(columns[i].type())), Literal(row.values(i)));
    }
  }
  return absl::OkStatus();
}

}  // namespace

void SqlResult::Add(const sql::ExecuteResponse& batch) {
  for (const sql::Column& column : batch.columns()) columns.push_back(column.name());
  for (const sql::Row& row : batch.rows()) {
    std::string& text = rows.emplace_back();
    for (const sql::Value& value : row.values())
      text += (text.empty() ? "" : ", ") + Literal(value);
  }
  changes = batch.changes();
  last_insert_id = batch.last_insert_id();
  in_transaction = batch.transaction_state() != sql::TRANSACTION_STATE_UNSPECIFIED;
  reply_lost |= batch.reply_lost();
}

absl::StatusOr<std::unique_ptr<SqlClient>> SqlClient::Login(sql::SqlService& service,
                                                            std::string_view user,
                                                            std::string_view password) {
  sql::LoginRequest request;
  request.set_user(std::string(user));
  request.set_password(std::string(password));
  sql::LoginResponse response;
  RETURN_IF_ERROR(service.Login({}, request, &response));
  return std::unique_ptr<SqlClient>(new SqlClient(service, response.connection()));
}

SqlClient::~SqlClient() {
  sql::LogoutRequest request;
  request.set_connection(connection_);
  sql::LogoutResponse response;
  service_.Logout({}, request, &response).IgnoreError();  // The test may have ended the service.
}

absl::StatusOr<SqlResult> SqlClient::Run(std::string_view sql) {
  sql::ExecuteRequest request;
  request.set_sql(std::string(sql));
  return Run(std::move(request));
}

absl::StatusOr<SqlResult> SqlClient::Run(sql::ExecuteRequest request) {
  request.set_connection(connection_);
  sql::ExecuteResponse batch;
  RETURN_IF_ERROR(service_.Execute({}, request, &batch));
  const std::vector<sql::Column> columns(batch.columns().begin(), batch.columns().end());
  RETURN_IF_ERROR(CheckTypes(batch, columns));
  SqlResult result;
  result.Add(batch);
  while (batch.cursor() != 0) {
    sql::FetchRequest fetch;
    fetch.set_connection(connection_);
    fetch.set_cursor(batch.cursor());
    RETURN_IF_ERROR(service_.Fetch({}, fetch, &batch));
    RETURN_IF_ERROR(CheckTypes(batch, columns));
    result.Add(batch);
  }
  return result;
}

absl::Status SqlClient::Flush() {
  sql::FlushRequest request;
  request.set_connection(connection_);
  sql::FlushResponse response;
  return service_.Flush({}, request, &response);
}

absl::Status SqlClient::Check() {
  sql::CheckRequest request;
  request.set_connection(connection_);
  sql::CheckResponse response;
  RETURN_IF_ERROR(service_.Check({}, request, &response));
  if (response.problems().empty()) return absl::OkStatus();
  return Error(ErrorCode::kCorrupt, "{}", absl::StrJoin(response.problems(), "; "));
}

}  // namespace minisql::testing
