#include "frontend/session/statement_runner.h"

#include <utility>

#include "base/limits.h"
#include "base/row_encoding.h"
#include "base/text/utf8.h"

namespace minisql::sql {
namespace {

// Each time, another connection has changed the schema between planning and running.
constexpr int kMaxPlannings = 100;
// What a runner keeps of a buffer for its next statement.
constexpr size_t kKeptBytes = 64 * kKiB;

Type ToMessage(DataType type) {
  static_assert(static_cast<int>(DataType::kBlob) == TYPE_BLOB);
  return static_cast<Type>(type);
}

minisql::Value FromMessage(const Value& message) {
  switch (message.kind_case()) {
    case Value::kInteger:
      return minisql::Value::Int(message.integer());
    case Value::kReal:
      return minisql::Value::Float(message.real());
    case Value::kText:
      return minisql::Value::Text(message.text());
    case Value::kBlob:
      return minisql::Value::Blob(message.blob());
    case Value::KIND_NOT_SET:
      break;
  }
  return {};
}

void ToMessage(minisql::Value value, Value* message) {
  if (value.is_int()) {
    message->set_integer(value.as_int());
  } else if (value.is_float()) {
    message->set_real(value.as_float());
  } else if (value.is_text() && IsUtf8(value.bytes())) {
    message->mutable_text()->assign(value.bytes());
  } else if (value.has_bytes()) {
    // Also the text that CAST makes of any blob: no client could parse that as a string.
    message->mutable_blob()->assign(value.bytes());
  }
}

void DescribeOrigin(const Table& table, uint32_t position, Column& message) {
  message.mutable_origin_table()->assign(table.name);
  const bool is_row_number = position == table.columns.size();
  message.mutable_origin_column()->assign(is_row_number ? "rowid" : table.columns[position].name);
  if (is_row_number) return;
  if (const Collation collation = table.columns[position].collation;
      collation != Collation::kBinary)
    message.mutable_origin_collation()->assign(collation.name());
  message.set_origin_autoincrement(
      table.definition->columns(static_cast<int>(position)).generation() ==
      catalog::GENERATION_NEVER_REUSED);
}

}  // namespace

absl::Status StatementRunner::Prepare(const rpc::Call& call, const PrepareRequest& request,
                                      PrepareResponse* response) {
  prepared_ = true;
  with_origins_ = request.with_origins();
  sql_ = request.sql();
  RETURN_IF_ERROR(ParseIn(request.dialect(), sql_));
  RETURN_IF_ERROR(statement_.Prepare(call));
  response->Clear();
  response->set_dialect(static_cast<Dialect>(MessageNumberOf(dialect_)));
  for (const std::string_view name : statement_.parameter_names()) {
    response->add_parameter_types(
        ToMessage(statement_.parameter_type(response->parameters_size())));
    response->add_parameters()->assign(name);
  }
  response->set_kind(statement_.is_explain()         ? STATEMENT_KIND_EXPLAIN
                     : statement_.is_change()        ? STATEMENT_KIND_CHANGE
                     : statement_.takes_write_lock() ? STATEMENT_KIND_OTHER_WRITE
                                                     : STATEMENT_KIND_READ);
  GiveColumns(response->mutable_columns());
  if (!response->columns().empty()) return absl::OkStatus();
  for (const std::string_view name : statement_.ExpectedColumns())
    response->add_columns()->mutable_name()->assign(name);
  return absl::OkStatus();
}

void StatementRunner::Clear() {
  statement_.Clear();
  prepared_ = with_origins_ = false;
  given_version_ = 0;
  given_columns_.clear();
  for (std::string* bytes : {&sql_, &parameter_bytes_}) {
    if (bytes->capacity() > kKeptBytes) std::string().swap(*bytes);
  }
}

absl::Status StatementRunner::Parse(const ExecuteRequest& request) {
  return ParseIn(request.dialect(), request.sql());
}

absl::Status StatementRunner::ParseIn(Dialect dialect, std::string_view sql) {
  static_assert(DIALECT_STANDARD == kStandardInMessages);
  ASSIGN_OR_RETURN(dialect_, DialectInMessage(dialect, settings_.dialect));
  settings_.TakeUp(dialect_);
  return statement_.Parse(sql, dialect_);
}

absl::Status StatementRunner::TakeParameters(const ExecuteRequest& request) {
  // A copy, since a query goes on using them after its request is gone.
  if (request.parameters().empty()) {
    ByteWriter(&parameter_bytes_).Bytes(request.packed_parameters());
  } else if (request.packed_parameters().empty()) {
    ByteWriter out(&parameter_bytes_);
    for (const Value& message : request.parameters()) AppendValue(out, FromMessage(message));
  } else {
    return Error(ErrorCode::kInvalid, "give either `parameters` or `packed_parameters`");
  }
  RETURN_IF_ERROR(DecodeValues(parameter_bytes_, &parameters_));
  for (const minisql::Value& value : parameters_) {
    if (value.is_text() && !IsUtf8(value.bytes())) {
      return Error(ErrorCode::kEncoding, "parameter {} is not text in the UTF-8 encoding",
                   &value - parameters_.data() + 1);
    }
  }
  return absl::OkStatus();
}

absl::Status StatementRunner::Execute(const rpc::Call& call, const ExecuteRequest& request,
                                      ExecuteResponse* response) {
  RETURN_IF_ERROR(TakeParameters(request));
  settings_.TakeUp(dialect_);
  packed_ = request.packed();
  batch_bytes_ = kBatchBytes;
  for (int planning = 1;; ++planning) {
    batch_ = {};
    next_row_ = 0;
    absl::Status status = statement_.Start(call, parameters_, request.defer_commit());
    if (status.ok()) status = FillRows(call, response);
    if (status.ok()) break;
    Close();
    if (CodeOf(status) != ErrorCode::kSchemaChanged || planning == kMaxPlannings) return status;
  }
  GiveColumns(response->mutable_columns());
  response->set_reply_lost(statement_.reply_lost());
  if (!statement_.warning().empty()) response->mutable_warning()->assign(statement_.warning());
  has_more_ ? Suspend() : statement_.Close();
  return absl::OkStatus();
}

absl::Status StatementRunner::Fetch(const rpc::Call& call, ExecuteResponse* response) {
  batch_bytes_ = later_batch_bytes_;
  response->clear_columns();
  response->set_reply_lost(false);
  absl::Status status = call.cancelled()
                            ? Error(ErrorCode::kCancelled, "the statement was cancelled")
                            : FillRows(call, response);
  status.ok() && has_more_ ? Suspend() : Close();
  return status;
}

void StatementRunner::Suspend() {
  batch_ = batch_.From(std::exchange(next_row_, 0));
  statement_.Suspend(&batch_);
}

void StatementRunner::Abandon() {
  has_more_ = false;
  cursor = 0;
  // The client may not have got the columns.
  given_version_ = 0;
  given_columns_.clear();
  statement_.Abandon();
}

void StatementRunner::Close() {
  has_more_ = false;
  statement_.Close();
}

// `add_row` takes a row of `batch_`, and gives the size of the response so far.
template <typename AddRow>
absl::Status StatementRunner::ReadRows(const rpc::Call& call, ExecuteResponse* response,
                                       AddRow add_row) {
  uint32_t count = 0;
  for (size_t bytes = 0;; ++count) {
    if (next_row_ == batch_.size()) {
      if (!std::exchange(batch_, {}).is_last()) RETURN_IF_ERROR(statement_.Next(call, &batch_));
      next_row_ = 0;
    }
    has_more_ = !batch_.empty();
    if (!has_more_ || bytes >= batch_bytes_) break;
    bytes = add_row(next_row_++);
  }
  response->set_row_count(count);
  return absl::OkStatus();
}

absl::Status StatementRunner::FillRows(const rpc::Call& call, ExecuteResponse* response) {
  const size_t width = statement_.columns().size();
  response->set_column_count(width);
  response->set_changes(statement_.changes());
  response->clear_rows();
  response->clear_warning();
  if (width == 0 || !packed_) response->clear_packed_rows();
  if (width == 0) {
    response->set_row_count(0);
    return absl::OkStatus();
  }
  if (packed_) {
    ByteWriter out(response->mutable_packed_rows());
    return ReadRows(call, response, [&](size_t row) {
      for (size_t column = 0; column < width; ++column) AppendValue(out, batch_.at(row, column));
      return out.size();
    });
  }
  size_t bytes = 0;
  return ReadRows(call, response, [&](size_t row) {
    Row& message = *response->add_rows();
    for (size_t column = 0; column < width; ++column) {
      ToMessage(batch_.at(row, column), message.add_values());
      bytes += MaxEncodedSize(batch_.at(row, column));
    }
    return bytes;
  });
}

void StatementRunner::GiveColumns(google::protobuf::RepeatedPtrField<Column>* columns) {
  columns->Clear();
  if (prepared_) {
    const uint64_t version = statement_.columns_version();
    if (std::exchange(given_version_, version) == version && version != 0) return;
    if (statement_.columns().empty()) return;
    std::string all;
    for (const minisql::Column& column : statement_.columns()) {
      AppendString(&all, column.name);
      AppendString(&all, column.declared_type);
      all += static_cast<char>(column.data_type);
    }
    if (all == given_columns_) return;
    given_columns_ = std::move(all);
  }
  for (const minisql::Column& column : statement_.columns()) {
    Column& message = *columns->Add();
    message.mutable_name()->assign(column.name);
    message.mutable_declared_type()->assign(column.declared_type);
    message.set_type(ToMessage(column.data_type));
    if (!with_origins_ || column.table == nullptr) continue;
    DescribeOrigin(*column.table, column.position, message);
    message.mutable_origin_database()->assign(statement_.DatabaseOf(*column.table));
  }
}

}  // namespace minisql::sql
