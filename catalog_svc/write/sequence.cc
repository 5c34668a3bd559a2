#include "catalog_svc/write/sequence.h"

#include "base/key.h"
#include "base/row_encoding.h"

namespace minisql::catalog {
namespace {

// Room for an integer in either encoding.
using Number = char[24];

std::string_view KeyOf(TableId table, Number& room) {
  return {room, EncodeKey(room, Value::Int(static_cast<int64_t>(table)))};
}

}  // namespace

absl::StatusOr<int64_t> SequenceReader::Read(IndexTransaction& transaction, TableId table) {
  Number key;
  request_.set_tree(Raw(kSequenceTree));
  request_.clear_keys();
  AppendString(request_.mutable_keys(), KeyOf(table, key));
  RETURN_IF_ERROR(transaction.Get(request_, &response_, CallOrder::kMoreFollow));

  ByteReader answer(response_.values());
  bool found = false;
  std::string_view bytes;
  if (!ReadAnswer(answer, &found, &bytes)) return MalformedIndexResponse();
  if (!found) return 0;
  ByteReader in(bytes);
  if (Value value; ReadValue(in, &value) && value.is_int()) return value.as_int();
  return Error(ErrorCode::kCorrupt, "the auto-increment counter of a table is damaged");
}

void AppendSequence(ByteWriter& out, TableId table, int64_t sequence) {
  Number key;
  Number value;
  AppendChange(out, sequence == 0 ? index::OPERATION_DELETE : index::OPERATION_PUT, kSequenceTree,
               {KeyOf(table, key), {value, EncodeValue(value, Value::Int(sequence))}});
}

absl::Status CheckAgainstSequence(const TableLayout& table, Row row, int64_t sequence) {
  const uint32_t column = table.sequence_column();
  if (column == kNowhere || Compare(row[column], Value::Int(sequence)) <= 0)
    return absl::OkStatus();
  return Error(ErrorCode::kCorrupt, "table {} has a row above its auto-increment counter",
               table.name());
}

}  // namespace minisql::catalog
