#include "frontend/statements/change/rehearsal.h"

namespace minisql {
namespace {

absl::Status ForEachRecord(const Spool& spool,
                           absl::FunctionRef<absl::Status(std::string_view)> visit) {
  Spool::Reader reader(spool);
  for (std::string_view record;;) {
    ASSIGN_OR_RETURN(const bool found, reader.Next(&record));
    if (!found) return absl::OkStatus();
    RETURN_IF_ERROR(visit(record));
  }
}

}  // namespace

absl::Status Rehearsal::Add(const catalog::WriteRequest& request,
                            const catalog::WriteResponse& response) {
  RETURN_IF_ERROR(requests_.Append(request.SerializeAsString()));
  return stored_rows_.Append(response.rows());
}

absl::Status Rehearsal::Finish(absl::FunctionRef<absl::Status(std::string_view)> take_rows) {
  ConnectionTransaction& transaction = execution_.connection.transaction;
  RETURN_IF_ERROR(transaction.UndoToMark(execution_.context));
  RETURN_IF_ERROR(ForEachRecord(stored_rows_, take_rows));
  catalog::WriteRequest request;
  catalog::WriteResponse response;
  // The responses are as before, and have been counted.
  return ForEachRecord(requests_, [&](std::string_view record) {
    if (!request.ParseFromArray(record.data(), static_cast<int>(record.size()))) {
      return Error(ErrorCode::kCorrupt, "a temporary file is damaged");
    }
    request.set_returning(false);
    return transaction.Change(execution_.context, ConnectionTransaction::Part::kEarly, stamp_,
                              &catalog::CatalogService::Write, request, &response);
  });
}

}  // namespace minisql
