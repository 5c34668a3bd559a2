#include "index_svc/testing/test_index.h"

#include "base/bytes.h"
#include "base/sim/state_machine.h"
#include "buffer_svc/service.h"

namespace minisql::index {
namespace {

template <typename Request>
Request In(uint64_t transaction, Request request = {}) {
  request.mutable_scope()->set_transaction(transaction);
  return request;
}

template <typename Request, typename Response>
absl::StatusOr<Response> Call(IndexService& service,
                              absl::Status (IndexService::*method)(const rpc::Call&, const Request&,
                                                                   Response*),
                              const Request& request) {
  Response response;
  RETURN_IF_ERROR((service.*method)({}, request, &response));
  return response;
}

// For the next batch of a read that began a transaction of its own.
void GoOn(common::Scope* scope, uint64_t transaction) {
  if (scope->transaction() == 0) scope->set_finish(true);
  scope->set_transaction(transaction);
}

}  // namespace

absl::Status TestIndex::Open(const IndexOptions& options, uint32_t log_pages) {
  Close();
  env_.Heal();
  ASSIGN_OR_RETURN(store_, buffer::OpenService(env_, {.path = kPath, .log_pages = log_pages}));
  ASSIGN_OR_RETURN(index_, OpenService(env_, *store_, options));
  return absl::OkStatus();
}

void TestIndex::Close() {
  index_.reset();
  store_.reset();
}

absl::StatusOr<uint64_t> TestIndex::Begin(bool write) {
  common::TransactRequest request;
  request.mutable_scope()->set_keep(true);
  request.mutable_scope()->set_write(write);
  ASSIGN_OR_RETURN(const auto response, Call(*index_, &IndexService::Transact, request));
  return response.transaction();
}

absl::Status TestIndex::Commit(uint64_t transaction) {
  auto request = In<common::TransactRequest>(transaction);
  request.mutable_scope()->set_finish(true);
  return Call(*index_, &IndexService::Transact, request).status();
}

absl::Status TestIndex::Rollback(uint64_t transaction) {
  common::RollbackRequest request;
  request.set_transaction(transaction);
  return Call(*index_, &IndexService::Rollback, request).status();
}

absl::Status TestIndex::Savepoint(uint64_t transaction, common::SavepointAction action,
                                  uint32_t depth) {
  auto request = In<common::SavepointRequest>(transaction);
  request.set_action(action);
  request.set_depth(depth);
  return Call(*index_, &IndexService::Savepoint, request).status();
}

absl::StatusOr<uint64_t> TestIndex::CreateTree(uint64_t transaction, uint32_t max_fanout) {
  auto request = In<CreateTreeRequest>(transaction);
  request.set_max_fanout(max_fanout);
  ASSIGN_OR_RETURN(const auto response, Call(*index_, &IndexService::CreateTree, request));
  return response.tree();
}

absl::Status TestIndex::DropTree(uint64_t transaction, uint64_t tree) {
  auto request = In<DropTreeRequest>(transaction);
  request.set_tree(tree);
  return Call(*index_, &IndexService::DropTree, request).status();
}

absl::StatusOr<WriteResponse> TestIndex::Write(uint64_t transaction,
                                               const std::vector<Change>& changes) {
  auto request = In<WriteRequest>(transaction);
  std::string* packed = request.mutable_changes();
  for (const Change& change : changes) {
    packed->push_back(static_cast<char>(change.operation));
    AppendVarint(packed, change.tree);
    AppendString(packed, change.key);
    AppendString(packed, change.value);
  }
  return Call(*index_, &IndexService::Write, request);
}

absl::Status TestIndex::Load(uint64_t transaction, uint64_t tree, const Entries& entries) {
  auto request = In<LoadRequest>(transaction);
  request.set_tree(tree);
  for (const auto& [key, value] : entries) {
    AppendString(request.mutable_entries(), key);
    AppendString(request.mutable_entries(), value);
  }
  return Call(*index_, &IndexService::Load, request).status();
}

absl::StatusOr<std::vector<std::optional<std::string>>> TestIndex::Get(
    uint64_t transaction, uint64_t tree, const std::vector<std::string>& keys, uint32_t max_bytes) {
  auto request = In<GetRequest>(transaction);
  request.set_tree(tree);
  request.set_max_bytes(max_bytes);
  std::vector<std::optional<std::string>> values;
  while (values.size() < keys.size()) {
    request.clear_keys();
    for (size_t i = values.size(); i < keys.size(); ++i)
      AppendString(request.mutable_keys(), keys[i]);
    ASSIGN_OR_RETURN(const auto response, Call(*index_, &IndexService::Get, request));
    MODEL_EXPECT(response.count() > 0);
    ByteReader in(response.values());
    for (uint32_t i = 0; i < response.count(); ++i) {
      uint64_t size = 0;
      std::string_view value;
      MODEL_EXPECT(in.ReadVarint(&size) && (size == 0 || in.ReadBytes(size - 1, &value)));
      values.push_back(size == 0 ? std::nullopt : std::optional<std::string>(value));
    }
    MODEL_EXPECT(in.empty());
    MODEL_EXPECT(values.size() < keys.size() || response.transaction() == transaction);
    GoOn(request.mutable_scope(), response.transaction());
  }
  return values;
}

absl::StatusOr<std::vector<Entries>> TestIndex::Scan(uint64_t transaction, ScanRequest request) {
  request.mutable_scope()->set_transaction(transaction);
  std::vector<Entries> ranges;
  for (bool resumes_inside = false;;) {
    ASSIGN_OR_RETURN(const auto response, Call(*index_, &IndexService::Scan, request));
    ByteReader in(response.entries());
    uint64_t total = 0;
    uint64_t count = 0;
    for (ByteReader counts(response.range_counts()); counts.ReadVarint(&count); total += count) {
      if (!std::exchange(resumes_inside, false)) ranges.emplace_back();
      for (uint64_t i = 0; i < count; ++i) {
        std::string_view key;
        std::string_view value;
        MODEL_EXPECT(in.ReadString(&key) && in.ReadString(&value));
        ranges.back().emplace_back(key, value);
      }
    }
    MODEL_EXPECT(in.empty() && total == response.count());
    if (response.resume().empty()) {
      MODEL_EXPECT(response.transaction() == transaction);
      return ranges;
    }
    resumes_inside = true;
    request.set_resume(response.resume());
    if (request.limit() != 0) request.set_limit(request.limit() - total);
    GoOn(request.mutable_scope(), response.transaction());
  }
}

absl::StatusOr<Entries> TestIndex::ReadAll(uint64_t transaction, uint64_t tree) {
  ScanRequest request;
  request.set_tree(tree);
  ASSIGN_OR_RETURN(std::vector<Entries> ranges, Scan(transaction, request));
  MODEL_EXPECT(ranges.size() == 1);
  return std::move(ranges[0]);
}

absl::StatusOr<InspectResponse> TestIndex::Inspect(uint64_t transaction, uint64_t tree,
                                                   bool estimate) {
  auto request = In<InspectRequest>(transaction);
  request.set_tree(tree);
  request.set_estimate(estimate);
  request.set_max_nodes(10'000);
  return Call(*index_, &IndexService::Inspect, request);
}

absl::StatusOr<CheckResponse> TestIndex::Check(uint64_t transaction) {
  return Call(*index_, &IndexService::Check, In<CheckRequest>(transaction));
}

uint64_t TestIndex::Counter(std::string_view name) {
  const common::StatsResponse stats = Call(*index_, &IndexService::Stats, {}).value();
  for (const common::Counter& counter : stats.counters()) {
    if (counter.name() == name) return counter.value();
  }
  return UINT64_MAX;
}

}  // namespace minisql::index
