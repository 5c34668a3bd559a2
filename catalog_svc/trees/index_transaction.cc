#include "catalog_svc/trees/index_transaction.h"

namespace minisql::catalog {
namespace {

using index::IndexService;

constexpr int64_t kKeepAliveMicros = 200'000;
constexpr int64_t kCleanUpMicros = 5'000'000;

}  // namespace

absl::Status MalformedIndexResponse() {
  return Error(ErrorCode::kCorrupt, "the index service gave a malformed response");
}

absl::Status IndexTransaction::MayGoOn() const {
  // Another call would begin a second transaction.
  if (id_ == 0) return MalformedIndexResponse();
  if (call_.cancelled()) return Error(ErrorCode::kCancelled, "the statement was cancelled");
  if (call_.deadline_micros != 0 && env_.MonotonicMicros() > call_.deadline_micros) {
    return Error(ErrorCode::kTimeout, "the call's deadline has passed");
  }
  return absl::OkStatus();
}

absl::Status IndexTransaction::Protect() {
  if (savepoint_ != 0 || ends_ || scope_.transaction() == 0) return absl::OkStatus();
  return Savepoint(common::SAVEPOINT_ACTION_SET, &savepoint_, CallOrder::kMoreFollow);
}

absl::Status IndexTransaction::Complete() {
  absl::Status status =
      savepoint_ != 0 ? Savepoint(common::SAVEPOINT_ACTION_RELEASE, &savepoint_, CallOrder::kLast)
                      : Stamp(CallOrder::kLast).status();
  return status.ok() ? status : Undo(std::move(status));
}

absl::Status IndexTransaction::Undo(absl::Status failure) {
  // A request that was judged by a cached schema alone may only be out of date.
  if (!tested_ && scope_.stamp() != 0) {
    if (absl::Status stale = Stamp().status(); !stale.ok()) failure = std::move(stale);
  }
  if (id_ == 0) return failure;

  // Cleaning up goes on although the caller may have given up.
  const rpc::Call call = {.deadline_micros = env_.MonotonicMicros() + kCleanUpMicros};
  if (!ends_ && scope_.transaction() != 0) {
    if (savepoint_ == 0) return failure;
    common::SavepointRequest request;
    common::SavepointResponse response;
    request.mutable_scope()->set_transaction(id_);
    request.set_action(common::SAVEPOINT_ACTION_UNDO_AND_RELEASE);
    request.set_depth(savepoint_);
    if (index_.Savepoint(call, request, &response).ok()) return failure;
    failure = Error(ErrorCode::kTransactionLost, "the transaction was rolled back: {}",
                    MessageOf(failure));
  }
  Rollback();
  return failure;
}

void IndexTransaction::Rollback() {
  if (id_ == 0) return;
  const rpc::Call call = {.deadline_micros = env_.MonotonicMicros() + kCleanUpMicros};
  common::RollbackRequest request;
  common::RollbackResponse response;
  request.set_transaction(std::exchange(id_, 0));
  // If this cannot reach the index, the transaction expires there.
  index_.Rollback(call, request, &response).IgnoreError();
}

absl::Status IndexTransaction::Write(index::WriteRequest& request, index::WriteResponse* response,
                                     CallOrder order) {
  if (order == CallOrder::kMoreFollow) RETURN_IF_ERROR(Protect());
  return Send(&IndexService::Write, request, response, order);
}

absl::Status IndexTransaction::Inspect(index::InspectRequest& request,
                                       index::InspectResponse* response, CallOrder order) {
  return Send(&IndexService::Inspect, request, response, order);
}

absl::Status IndexTransaction::Check(index::CheckResponse* response) {
  index::CheckRequest request;
  return Send(&IndexService::Check, request, response, CallOrder::kMoreFollow);
}

absl::Status IndexTransaction::Savepoint(common::SavepointAction action, uint32_t* depth,
                                         CallOrder order) {
  common::SavepointRequest request;
  common::SavepointResponse response;
  request.set_action(action);
  request.set_depth(*depth);
  RETURN_IF_ERROR(Send(&IndexService::Savepoint, request, &response, order));
  *depth = response.depth();
  return absl::OkStatus();
}

absl::StatusOr<uint64_t> IndexTransaction::Stamp(CallOrder order) {
  common::TransactRequest request;
  common::TransactResponse response;
  RETURN_IF_ERROR(Send(&IndexService::Transact, request, &response, order));
  return response.stamp();
}

absl::Status IndexTransaction::Apply(std::string_view changes, CallOrder order,
                                     uint64_t new_stamp) {
  index::WriteRequest request;
  index::WriteResponse response;
  request.mutable_changes()->assign(changes);
  request.set_new_stamp(new_stamp);
  RETURN_IF_ERROR(Write(request, &response, order));
  return response.refused() ? MalformedIndexResponse() : absl::OkStatus();
}

absl::Status IndexTransaction::Load(TreeId tree, std::string_view entries) {
  RETURN_IF_ERROR(Protect());
  index::LoadRequest request;
  index::LoadResponse response;
  request.set_tree(Raw(tree));
  request.mutable_entries()->assign(entries);
  return Send(&IndexService::Load, request, &response, CallOrder::kMoreFollow);
}

absl::StatusOr<TreeId> IndexTransaction::CreateTree(uint32_t max_fanout, TreeId chosen) {
  RETURN_IF_ERROR(Protect());
  index::CreateTreeRequest request;
  index::CreateTreeResponse response;
  request.set_max_fanout(max_fanout);
  request.set_tree(Raw(chosen));
  RETURN_IF_ERROR(Send(&IndexService::CreateTree, request, &response, CallOrder::kMoreFollow));
  return TreeId{response.tree()};
}

absl::Status IndexTransaction::DropTree(TreeId tree) {
  RETURN_IF_ERROR(Protect());
  index::DropTreeRequest request;
  index::DropTreeResponse response;
  request.set_tree(Raw(tree));
  return Send(&IndexService::DropTree, request, &response, CallOrder::kMoreFollow);
}

absl::Status IndexTransaction::ForEachEntry(TreeId tree, std::string_view ranges,
                                            EntryVisitor visit) {
  index::ScanRequest request;
  index::ScanResponse response;
  request.set_tree(Raw(tree));
  request.mutable_ranges()->assign(ranges);
  do {
    RETURN_IF_ERROR(Scan(request, &response, CallOrder::kMoreFollow));
    for (ByteReader in(response.entries()); !in.empty();) {
      Entry entry;
      if (!ReadEntry(in, &entry)) return MalformedIndexResponse();
      RETURN_IF_ERROR(visit(entry));
    }
    request.set_resume(response.resume());
  } while (!request.resume().empty());
  return absl::OkStatus();
}

absl::Status IndexTransaction::ForEachFound(TreeId tree, std::string_view keys,
                                            FoundVisitor visit) {
  index::GetRequest request;
  index::GetResponse response;
  request.set_tree(Raw(tree));
  size_t position = 0;
  for (ByteReader waiting(keys); !waiting.empty();) {
    ByteReader beyond = waiting;
    Entry entry;
    while (waiting.size() - beyond.size() < kBatchBytes && beyond.ReadString(&entry.key)) {
    }
    request.mutable_keys()->assign(waiting.rest().substr(0, waiting.size() - beyond.size()));
    RETURN_IF_ERROR(Get(request, &response, CallOrder::kMoreFollow));
    ByteReader answers(response.values());
    do {
      bool found = false;
      if (!waiting.ReadString(&entry.key) || !ReadAnswer(answers, &found, &entry.value)) {
        return MalformedIndexResponse();
      }
      if (found) RETURN_IF_ERROR(visit(position, entry));
      ++position;
    } while (!answers.empty());
  }
  return absl::OkStatus();
}

absl::StatusOr<bool> IndexTransaction::IsEmpty(TreeId tree) {
  index::ScanRequest request;
  index::ScanResponse response;
  request.set_tree(Raw(tree));
  request.set_keys_only(true);
  request.set_limit(1);
  RETURN_IF_ERROR(Scan(request, &response, CallOrder::kMoreFollow));
  return response.count() == 0;
}

absl::Status IndexTransaction::KeepAlive() {
  if (!tested_) return absl::OkStatus();
  RETURN_IF_ERROR(MayGoOn());
  const int64_t now = env_.MonotonicMicros();
  if (now - kept_alive_at_ < kKeepAliveMicros) return absl::OkStatus();
  kept_alive_at_ = now;
  common::KeepAliveRequest request;
  common::KeepAliveResponse response;
  request.add_transactions(id_);
  return index_.KeepAlive(call_, request, &response);
}

}  // namespace minisql::catalog
