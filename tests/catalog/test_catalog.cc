#include "tests/catalog/test_catalog.h"

#include <google/protobuf/text_format.h>

#include <cstdlib>

#include "base/row_encoding.h"
#include "base/text/number.h"

namespace minisql::catalog {

void ParseText(const std::string& text, rpc::Message* message) {
  if (!google::protobuf::TextFormat::ParseFromString(text, message)) std::abort();
}

std::string Pack(std::string_view literals) {
  std::string packed;
  while (!literals.empty()) {
    std::string_view literal = literals.substr(0, literals.find(','));
    literals.remove_prefix(std::min(literals.size(), literal.size() + 1));
    literal.remove_prefix(literal.find_first_not_of(' '));
    const size_t quote = literal.find('\'');
    AppendValue(&packed, quote == std::string_view::npos
                             ? ParseNumber(literal)
                             : Value::Bytes(quote == 0 ? Type::kText : Type::kBlob,
                                            literal.substr(quote + 1, literal.size() - quote - 2)));
  }
  return packed;
}

std::string Unpack(std::string_view packed) {
  std::string text;
  Value value;
  for (ByteReader in(packed); !in.empty();) {
    if (!text.empty()) text += ", ";
    if (!ReadValue(in, &value)) return text + "malformed";
    if (value.is_null()) text += "NULL";
    if (value.is_int()) text += std::to_string(value.as_int());
    if (value.is_float()) text += ExactFloatText(value.as_float());
    if (value.has_bytes()) text += fmt::format("{}'{}'", value.is_blob() ? "x" : "", value.bytes());
  }
  return text;
}

absl::Status TestCatalog::Open() {
  ASSIGN_OR_RETURN(store_, buffer::OpenService(env_, {.path = "store", .log_pages = 256}));
  ASSIGN_OR_RETURN(index_, index::OpenService(env_, *store_, {}));
  wire_.SetTarget(index_.get());
  return Restart();
}

absl::Status TestCatalog::Restart() {
  const CatalogOptions options = {.sort_bytes = 1000, .hash_bytes = 8 * kKiB, .hash_passes = 1};
  ASSIGN_OR_RETURN(catalog_, OpenService(env_, stub_, options));
  return absl::OkStatus();
}

absl::Status TestCatalog::Begin() {
  common::TransactResponse response;
  RETURN_IF_ERROR(
      catalog_->Transact({}, FromText<common::TransactRequest>("scope { keep: true }"), &response));
  transaction = response.transaction();
  return absl::OkStatus();
}

absl::Status TestCatalog::End(bool commit) {
  common::TransactRequest transact;
  common::TransactResponse transacted;
  common::RollbackRequest rollback;
  common::RollbackResponse rolled_back;
  transact.mutable_scope()->set_transaction(transaction);
  transact.mutable_scope()->set_finish(true);
  rollback.set_transaction(std::exchange(transaction, 0));
  stamp = 0;
  return commit ? catalog_->Transact({}, transact, &transacted)
                : catalog_->Rollback({}, rollback, &rolled_back);
}

absl::Status TestCatalog::Change(ChangeSchemaRequest request) {
  SetScope(request);
  if (request.database().empty()) request.set_database("main");
  ChangeSchemaResponse response;
  RETURN_IF_ERROR(catalog_->ChangeSchema({}, request, &response));
  stamp = response.stamp();
  return absl::OkStatus();
}

absl::StatusOr<Table> TestCatalog::Describe(const std::string& table) {
  DescribeRequest request;
  DescribeResponse response;
  request.mutable_scope()->set_transaction(transaction);
  request.set_database("main");
  request.set_name(table);
  RETURN_IF_ERROR(catalog_->Describe({}, request, &response));
  stamp = response.stamp();
  if (response.tables_size() != 1) return Error(ErrorCode::kNotFound, "no table {}", table);
  return response.tables(0);
}

absl::StatusOr<WriteResponse> TestCatalog::Write(WriteRequest request) {
  SetScope(request);
  WriteResponse response;
  RETURN_IF_ERROR(catalog_->Write({}, request, &response));
  return response;
}

absl::StatusOr<std::string> TestCatalog::Scan(ScanRequest request) {
  SetScope(request);
  request.mutable_scope()->set_finish(transaction == 0);
  std::string rows;
  ScanResponse response;
  do {
    RETURN_IF_ERROR(catalog_->Scan({}, request, &response));
    rows += response.rows();
    request.mutable_scope()->set_transaction(response.transaction());
    request.set_resume(response.resume());
    if (request.limit() != 0) request.set_limit(request.limit() - response.row_count());
  } while (!response.resume().empty());
  if (response.transaction() == transaction) return rows;
  return Error(ErrorCode::kInternal, "a complete scan did not follow its scope");
}

absl::StatusOr<std::vector<std::string>> TestCatalog::Backup() {
  BackupRequest request;
  request.mutable_scope()->set_transaction(transaction);
  request.mutable_scope()->set_finish(transaction == 0);
  std::vector<std::string> chunks;
  BackupResponse response;
  do {
    RETURN_IF_ERROR(catalog_->Backup({}, request, &response));
    chunks.push_back(response.chunk());
    request.mutable_scope()->set_transaction(response.transaction());
    request.set_resume(response.resume());
  } while (!response.resume().empty());
  return chunks;
}

absl::Status TestCatalog::Restore(const std::vector<std::string>& chunks) {
  RestoreRequest request;
  RestoreResponse response;
  request.mutable_scope()->set_transaction(transaction);
  for (const std::string& chunk : chunks) {
    request.set_chunk(chunk);
    RETURN_IF_ERROR(catalog_->Restore({}, request, &response));
    request.set_number(request.number() + 1);
  }
  return response.complete() ? absl::OkStatus() : Error(ErrorCode::kInvalid, "it is not complete");
}

absl::Status TestCatalog::Check() {
  CheckRequest request;
  CheckResponse response;
  request.mutable_scope()->set_transaction(transaction);
  RETURN_IF_ERROR(catalog_->Check({}, request, &response));
  if (response.problems().empty()) return absl::OkStatus();
  return Error(ErrorCode::kCorrupt, "{}", response.problems(0));
}

}  // namespace minisql::catalog
