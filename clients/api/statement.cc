// The C API's functions on statements. Binding, stepping and reading reuse their buffers.

#include <algorithm>
#include <cstring>
#include <memory>
#include <new>
#include <utility>

#include "base/limits.h"
#include "base/row_encoding.h"
#include "base/text/number.h"
#include "base/text/utf8.h"
#include "clients/api/handles.h"
#include "frontend/api/minisql.h"

using minisql::ErrorCode;
using minisql::Type;
using minisql::Value;

static_assert(MINISQL_INT == static_cast<int>(Type::kInt));
static_assert(MINISQL_BLOB == static_cast<int>(Type::kBlob));

namespace {

// Fails a call that has not reached the service. It does not throw.
template <typename... Args>
[[gnu::cold]] int Refuse(const minisql_statement& statement, ErrorCode code,
                         fmt::format_string<Args...> format, Args&&... args) {
  try {
    return statement.connection->Fail(minisql::Error(code, format, std::forward<Args>(args)...));
  } catch (const std::bad_alloc&) {
    return statement.connection->FailBriefly(static_cast<int>(code), "out of memory");
  }
}

int BindBytes(minisql_statement* statement, int parameter, Type type, std::string_view bytes) {
  if (statement == nullptr) return MINISQL_INVALID;
  if (bytes.size() > minisql::kMaxRowBytes) {
    return Refuse(*statement, ErrorCode::kLimit, "a value may have at most {} MiB",
                  minisql::kMaxRowBytes / minisql::kMiB);
  }
  if (type == Type::kText && !minisql::IsUtf8(bytes)) {
    return Refuse(*statement, ErrorCode::kEncoding,
                  "parameter {} is not in the UTF-8 encoding; bind it as a blob", parameter);
  }
  return statement->Bind(parameter, Value::Bytes(type, bytes));
}

// Tells the service that a cursor or a statement is no longer wanted. If that fails, they go with
// the connection.
void Drop(minisql_connection& connection, uint32_t cursor, uint32_t statement) {
  if (!connection.is_usable()) return;
  const minisql::Counted call(connection.depth);
  minisql::Attempt([&] {
    minisql::sql::CloseRequest request;
    minisql::sql::CloseResponse response;
    request.set_connection(connection.id);
    request.set_cursor(cursor);
    request.set_statement(statement);
    connection.service->Close({}, request, &response).IgnoreError();
  });
}

int Prepare(minisql_connection& connection, const char* sql, minisql_statement** statement) {
  minisql::sql::PrepareRequest request;
  minisql::sql::PrepareResponse response;
  request.set_sql(sql);
  auto prepared = std::make_unique<minisql_statement>();
  const absl::Status status = prepared->Prepare(connection, request, response);
  if (!status.ok()) return connection.Fail(status);
  ++connection.users;
  *statement = prepared.release();
  return MINISQL_OK;
}

Value ColumnOf(const minisql_statement* statement, int column) {
  return statement == nullptr ? Value() : statement->Column(column);
}

}  // namespace

int64_t minisql::IntOf(Value value) {
  if (value.is_int()) return value.as_int();
  if (value.is_null()) return 0;
  if (value.has_bytes()) return ParseIntPrefix(value.bytes());
  if (value.as_float() >= 0x1p63) return INT64_MAX;
  return static_cast<int64_t>(std::max(value.as_float(), -0x1p63));
}

double minisql::FloatOf(Value value) {
  if (value.has_bytes()) value = ParseNumberPrefix(value.bytes());
  if (value.is_null()) return 0;
  return value.is_float() ? value.as_float() : static_cast<double>(value.as_int());
}

std::string_view minisql::BytesOf(Value value, std::string* digits) {
  if (value.is_null()) return {};
  if (value.has_bytes()) return value.bytes().empty() ? "" : value.bytes();
  char text[kMaxNumberTextBytes];
  return digits->assign(
      text, value.is_int() ? WriteInt(text, value.as_int()) : WriteFloat(text, value.as_float()));
}

absl::Status minisql_statement::Prepare(minisql_connection& owner,
                                        minisql::sql::PrepareRequest& preparing,
                                        minisql::sql::PrepareResponse& prepared) {
  connection = &owner;
  preparing.set_connection(owner.id);
  const minisql::Counted call(owner.depth);
  RETURN_IF_ERROR(owner.service->Prepare({}, preparing, &prepared));
  request.set_connection(owner.id);
  request.set_statement(prepared.statement());
  request.set_packed(true);
  parameter_names.assign(prepared.parameters().begin(), prepared.parameters().end());
  parameters.resize(prepared.parameters_size());
  columns.Swap(prepared.mutable_columns());
  row.resize(columns.size());
  return absl::OkStatus();
}

void minisql_statement::Close() {
  Reset();
  if (request.statement() != 0) Drop(*connection, 0, request.statement());
  request.clear_statement();
}

int minisql_statement::Bind(int parameter, Value value) {
  if (connection->is_inherited()) [[unlikely]]
    return connection->FailUnusable();
  if (parameter < 1 || static_cast<size_t>(parameter) > parameters.size()) [[unlikely]] {
    return Refuse(*this, ErrorCode::kInvalid,
                  "there is no parameter {}: the statement has {}, numbered from 1", parameter,
                  parameters.size());
  }
  try {
    parameters[parameter - 1].Set(value);
  } catch (const std::bad_alloc&) {
    parameters[parameter - 1].Set(Value());
    return Refuse(*this, ErrorCode::kLimit, "out of memory");
  }
  return MINISQL_OK;
}

absl::Status minisql_statement::NextBatch() {
  // It stays so if anything below fails.
  if (std::exchange(running, false)) {
    minisql::sql::FetchRequest fetch;
    fetch.set_connection(connection->id);
    fetch.set_cursor(batch.cursor());
    RETURN_IF_ERROR(connection->service->Fetch({}, fetch, &batch));
  } else {
    {
      minisql::ByteWriter out(request.mutable_packed_parameters());
      for (const minisql::OwnedValue& parameter : parameters) AppendValue(out, parameter.get());
    }
    RETURN_IF_ERROR(connection->Execute(request, &batch));
    if (!batch.columns().empty()) {
      columns.Swap(batch.mutable_columns());
      batch.clear_columns();
    }
    connection->in_doubt = batch.changes() != 0;
    row.resize(columns.size());
    connection->in_doubt = false;
  }
  running = true;
  unread = minisql::ByteReader(batch.packed_rows());
  unread_rows = batch.row_count();
  return absl::OkStatus();
}

int minisql_statement::Refill() {
  const minisql::Counted call(connection->depth);
  const minisql::Counted step(is_stepping);
  while (unread_rows == 0) {
    if (running && batch.cursor() == 0) {
      running = false;
      return MINISQL_DONE;
    }
    if (const absl::Status status = NextBatch(); !status.ok()) [[unlikely]] {
      return connection->FailStatement(status);
    }
  }
  return MINISQL_ROW;
}

int minisql_statement::Step() {
  if (is_stepping) [[unlikely]]
    return connection->FailBriefly(MINISQL_INVALID,
                                   "a callback cannot use the statement that is calling it");
  has_row = false;
  if (!connection->is_usable()) [[unlikely]]
    return connection->FailUnusable();
  if (unread_rows == 0) {
    const int code = connection->Guarded([&] { return Refill(); });
    if (code != MINISQL_ROW) return code;
  }
  --unread_rows;
  for (Value& value : row) {
    if (ReadValue(unread, &value)) continue;
    Reset();
    return connection->FailBriefly(MINISQL_CORRUPT, "the server sent malformed rows");
  }
  has_row = true;
  return MINISQL_ROW;
}

void minisql_statement::Reset() {
  if (is_stepping) return;
  if (running && batch.cursor() != 0) Drop(*connection, batch.cursor(), 0);
  running = false;
  has_row = false;
  unread_rows = 0;
}

std::string_view minisql_statement::ColumnText(int column) try {
  if (texts.size() < row.size()) texts.resize(row.size());
  const Value value = row[column];
  return value.has_bytes() ? texts[column].assign(value.bytes())
                           : minisql::BytesOf(value, &texts[column]);
} catch (const std::bad_alloc&) {
  connection->FailBriefly(MINISQL_LIMIT, "out of memory");
  return {};
}

int minisql_prepare(minisql_connection* connection, const char* sql,
                    minisql_statement** statement) {
  if (statement != nullptr) *statement = nullptr;
  if (connection == nullptr || sql == nullptr || statement == nullptr) return MINISQL_INVALID;
  if (!connection->is_usable()) return connection->FailUnusable();
  return connection->Guarded([&] { return Prepare(*connection, sql, statement); });
}

void minisql_finalize(minisql_statement* statement) {
  if (statement == nullptr || statement->connection->is_inherited() || statement->is_stepping)
    return;
  statement->Close();
  statement->connection->Release();
  delete statement;
}

int minisql_parameter_count(const minisql_statement* statement) {
  return statement == nullptr ? 0 : static_cast<int>(statement->parameters.size());
}

int minisql_parameter_number(const minisql_statement* statement, const char* name) {
  if (statement == nullptr || name == nullptr || *name == '\0') return 0;
  const std::vector<std::string>& names = statement->parameter_names;
  const auto found = std::find(names.begin(), names.end(), name);
  return found == names.end() ? 0 : static_cast<int>(found - names.begin()) + 1;
}

int minisql_bind_null(minisql_statement* statement, int parameter) {
  return statement == nullptr ? MINISQL_INVALID : statement->Bind(parameter, Value());
}

int minisql_bind_int(minisql_statement* statement, int parameter, int64_t value) {
  return statement == nullptr ? MINISQL_INVALID : statement->Bind(parameter, Value::Int(value));
}

int minisql_bind_float(minisql_statement* statement, int parameter, double value) {
  return statement == nullptr ? MINISQL_INVALID : statement->Bind(parameter, Value::Float(value));
}

int minisql_bind_text(minisql_statement* statement, int parameter, const char* text,
                      ptrdiff_t size) {
  if (text == nullptr) return minisql_bind_null(statement, parameter);
  return BindBytes(statement, parameter, Type::kText,
                   {text, size < 0 ? std::strlen(text) : static_cast<size_t>(size)});
}

int minisql_bind_blob(minisql_statement* statement, int parameter, const void* bytes, size_t size) {
  if (bytes == nullptr) return minisql_bind_null(statement, parameter);
  return BindBytes(statement, parameter, Type::kBlob, {static_cast<const char*>(bytes), size});
}

int minisql_step(minisql_statement* statement) {
  return statement == nullptr ? MINISQL_INVALID : statement->Step();
}

void minisql_reset(minisql_statement* statement) {
  if (statement != nullptr) statement->Reset();
}

int minisql_column_count(const minisql_statement* statement) {
  return statement == nullptr ? 0 : statement->columns.size();
}

const char* minisql_column_name(const minisql_statement* statement, int column) {
  if (column < 0 || column >= minisql_column_count(statement)) return nullptr;
  return statement->columns[column].name().c_str();
}

int minisql_column_type(const minisql_statement* statement, int column) {
  return static_cast<int>(ColumnOf(statement, column).type());
}

int64_t minisql_column_int(const minisql_statement* statement, int column) {
  return minisql::IntOf(ColumnOf(statement, column));
}

double minisql_column_float(const minisql_statement* statement, int column) {
  return minisql::FloatOf(ColumnOf(statement, column));
}

const char* minisql_column_text(minisql_statement* statement, int column) {
  // NOLINTNEXTLINE(bugprone-suspicious-stringview-data-usage): a zero byte follows.
  return ColumnOf(statement, column).is_null() ? nullptr : statement->ColumnText(column).data();
}

const void* minisql_column_bytes(minisql_statement* statement, int column, size_t* size) {
  const Value value = ColumnOf(statement, column);
  std::string_view bytes;
  if (value.has_bytes()) bytes = value.bytes();
  if (value.is_number()) bytes = statement->ColumnText(column);
  if (size != nullptr) *size = bytes.size();
  return bytes.data();  // NOLINT(bugprone-suspicious-stringview-data-usage): `size` goes with it.
}
