#include "frontend/statements/result_rows.h"

#include "base/row_encoding.h"

namespace minisql {

absl::Status DecodeValues(std::string_view bytes, std::vector<Value>* values) {
  values->clear();
  for (ByteReader in(bytes); !in.empty();) {
    if (!ReadValue(in, &values->emplace_back())) {
      return Error(ErrorCode::kInvalid, "packed values are malformed");
    }
  }
  return absl::OkStatus();
}

void EncodeValues(std::span<const Value> values, std::string* bytes) {
  ByteWriter out(bytes);
  for (const Value value : values) AppendValue(out, value);
}

void ResultRows::SetColumns(std::initializer_list<std::string_view> names) {
  columns_.clear();
  for (const std::string_view name : names) columns_.push_back({.name = name});
}

absl::Status ResultRows::Add(std::span<const Value> row) {
  std::string record;
  EncodeValues(row, &record);
  if (!rows_) rows_.emplace(context_);
  bytes_ += record.size();
  return rows_->Append(record);
}

absl::Status ResultRows::SetLines(std::string_view column, std::span<const std::string> lines) {
  Clear();
  SetColumns({column});
  columns_[0].data_type = DataType::kText;
  for (const std::string& line : lines) RETURN_IF_ERROR(Add({Value::Text(line)}));
  return absl::OkStatus();
}

absl::Status ResultRows::Next(Batch* batch) {
  *batch = {};
  if (!rows_) return absl::OkStatus();
  if (!reader_) reader_.emplace(*rows_);
  std::string_view record;
  ASSIGN_OR_RETURN(const bool found, reader_->Next(&record));
  if (!found) return absl::OkStatus();
  RETURN_IF_ERROR(DecodeValues(record, &values_));
  vectors_.clear();
  for (const Value& value : values_) vectors_.push_back(Vector::Repeat(&value));
  *batch = Batch(vectors_, FirstRows(1));
  return absl::OkStatus();
}

void ResultRows::Clear() {
  columns_.clear();
  reader_.reset();
  rows_.reset();
  bytes_ = 0;
}

}  // namespace minisql
