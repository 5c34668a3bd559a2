#include "catalog_svc/service.h"

#include <algorithm>
#include <atomic>
#include <exception>
#include <utility>

#include "base/text/name.h"
#include "base/thread_scratch.h"
#include "catalog_svc/accounts/users.h"
#include "catalog_svc/alter/schema_editor.h"
#include "catalog_svc/layout/message_text.h"
#include "catalog_svc/scan/scanner.h"
#include "catalog_svc/schema/schema_store.h"
#include "catalog_svc/trees/first_use.h"
#include "catalog_svc/upkeep/backup.h"
#include "catalog_svc/upkeep/checker.h"
#include "catalog_svc/write/writer.h"

namespace minisql::catalog {
namespace {

// What a thread keeps between its calls to Scan and Write, so that they take no lock, touch no
// shared count and allocate nothing.
struct Workspace {
  // The service that `schema` is from, and the table last used in it.
  uint64_t service = 0;
  std::shared_ptr<const Schema> schema;
  const LinkedTable* table = nullptr;
  Scanner scanner;
  Writer writer;
};

// Takes the thread's workspace for one call. A call made within that one gets a new workspace.
class Lease {
 public:
  Lease() : workspace_(idle_ != nullptr ? std::move(idle_) : std::make_unique<Workspace>()) {}
  ~Lease() {
    constexpr size_t kMaxKeptBytes = 4 * kMiB;
    if (idle_ == nullptr &&
        workspace_->scanner.capacity() + workspace_->writer.capacity() <= kMaxKeptBytes) {
      idle_ = std::move(workspace_);
    }
  }

  // For a workspace that an exception may have left half changed.
  static void DiscardIdle() {
    if (auto* const idle = ThreadScratchIfMade<std::unique_ptr<Workspace>>()) idle->reset();
  }

  Workspace& operator*() const { return *workspace_; }
  Workspace* operator->() const { return workspace_.get(); }

 private:
  std::unique_ptr<Workspace>& idle_ = ThreadScratch<std::unique_ptr<Workspace>>();
  std::unique_ptr<Workspace> workspace_;
};

absl::Status DescribeSchema(const Schema& schema, const DescribeRequest& request,
                            DescribeResponse* response) {
  response->Clear();
  response->set_stamp(schema.stamp());
  for (const auto& [unused, database] : schema.databases()) response->add_databases(database.name);
  if (request.database().empty()) return absl::OkStatus();
  const auto found = schema.databases().find(FoldName(request.database()));
  if (found == schema.databases().end()) {
    return NoSuchDatabase(schema.databases(), request.database());
  }
  const Database& database = found->second;
  const std::string wanted = FoldName(request.name());
  uint32_t number = 0;
  const TableLayout* const indexed = database.FindIndex(wanted, &number);
  for (const auto& [name, table] : database.tables) {
    if (wanted.empty() || name == wanted || table.get() == indexed) {
      *response->add_tables() = table->definition();
    }
  }
  for (const auto& [name, view] : database.views) {
    if (wanted.empty() || name == wanted) *response->add_views() = *view;
  }
  for (const auto& [name, trigger] : database.triggers) {
    if (wanted.empty() || name == wanted || SameName(trigger->table(), wanted))
      *response->add_triggers() = *trigger;
  }
  *response->mutable_properties() = database.properties;
  return absl::OkStatus();
}

absl::Status InspectTree(IndexTransaction& transaction, const Schema& schema,
                         const InspectRequest& request, InspectResponse* response) {
  ASSIGN_OR_RETURN(const LinkedTable* const linked, schema.Find(TableId{request.table()}));
  const TableLayout& table = *linked->layout;
  ASSIGN_OR_RETURN(const IndexLayout* const index, table.FindIndex(request.index()));
  response->set_sequence(0);
  if (table.sequence_column() != kNowhere) {
    ASSIGN_OR_RETURN(const int64_t sequence, SequenceReader().Read(transaction, table.id()));
    response->set_sequence(sequence);
  }
  index::InspectRequest inspect;
  index::InspectResponse inspected;
  inspect.set_tree(Raw(index->tree));
  inspect.set_estimate(request.estimate());
  inspect.set_max_nodes(request.max_nodes());
  RETURN_IF_ERROR(transaction.Inspect(inspect, &inspected, CallOrder::kLast));
  *response->mutable_shape() = inspected.shape();
  response->mutable_nodes()->Swap(inspected.mutable_nodes());
  for (common::TreeNode& node : *response->mutable_nodes()) {
    for (std::string& key : *node.mutable_keys()) key = ReadableKey(*index, key);
  }
  return absl::OkStatus();
}

class Catalog final : public CatalogService {
 public:
  Catalog(Env& env, index::IndexService& index, const CatalogOptions& options)
      : env_(env),
        index_(index),
        sort_bytes_(options.sort_bytes),
        least_table_id_(options.least_table_id),
        hasher_(env, options.hash_bytes, options.hash_passes,
                std::max(options.max_concurrent_hashes, 1)) {}

  absl::Status SetUp() {
    absl::Status status = WriteOnce(env_, index_, {}, IsBlank, [&](IndexTransaction& transaction) {
      return schemas_.SetUp(transaction);
    });
    // A store that takes no writes now stays blank until its first one.
    may_be_blank_ = CodeOf(status) == ErrorCode::kPermission || CodeOf(status) == ErrorCode::kIo;
    return may_be_blank_ ? absl::OkStatus() : status;
  }

  absl::Status Describe(const rpc::Call& call, const DescribeRequest& request,
                        DescribeResponse* response) override {
    return WithSchema(call, request, response, Access::kRead, [&](auto&, const Schema& schema) {
      return DescribeSchema(schema, request, response);
    });
  }

  absl::Status ChangeSchema(const rpc::Call& call, const ChangeSchemaRequest& request,
                            ChangeSchemaResponse* response) override {
    const auto work = [&](IndexTransaction& transaction, const Schema& schema) {
      SchemaEditor editor(transaction, schema, sort_bytes_, least_table_id_);
      RETURN_IF_ERROR(editor.Apply(request));
      ASSIGN_OR_RETURN(const uint64_t stamp,
                       schemas_.Save(transaction, schema, editor.Take(), CallOrder::kLast));
      response->set_stamp(stamp);
      return absl::OkStatus();
    };
    return WithSchema(call, request, response, Access::kWrite, work);
  }

  absl::Status Scan(const rpc::Call& call, const ScanRequest& request,
                    ScanResponse* response) override {
    return Within(call, request, response, Access::kRead, [&](IndexTransaction& transaction) {
      const Lease workspace;
      RETURN_IF_ERROR(FindTable(transaction, request.scope(), request.table(), *workspace));
      return workspace->scanner.Run(transaction, *workspace->table->layout, request, response);
    });
  }

  absl::Status Write(const rpc::Call& call, const WriteRequest& request,
                     WriteResponse* response) override {
    return Within(call, request, response, Access::kWrite, [&](IndexTransaction& transaction) {
      const Lease workspace;
      RETURN_IF_ERROR(FindTable(transaction, request.scope(), request.table(), *workspace));
      return workspace->writer.Run(transaction, *workspace->schema, *workspace->table, request,
                                   response);
    });
  }

  absl::Status CheckReferences(const rpc::Call& call, const CheckReferencesRequest& request,
                               CheckReferencesResponse* response) override {
    const auto work = [&](IndexTransaction& transaction, const Schema& schema) {
      ChangeList no_changes;
      References references(transaction, schema, no_changes);
      RETURN_IF_ERROR(references.AddUnresolved(request.unresolved()));
      std::string not_due;
      return references.Verify(request.deferred() ? Due::kAll : Due::kImmediate, &not_due);
    };
    return WithSchema(call, request, response, Access::kRead, work);
  }

  absl::Status Transact(const rpc::Call& call, const common::TransactRequest& request,
                        common::TransactResponse* response) override {
    if (request.read_on()) return index_.Transact(call, request, response);
    return Within(call, request, response, Access::kRead, [&](IndexTransaction& transaction) {
      ASSIGN_OR_RETURN(const uint64_t stamp, transaction.Stamp(CallOrder::kLast));
      response->set_stamp(stamp);
      return absl::OkStatus();
    });
  }

  absl::Status Rollback(const rpc::Call& call, const common::RollbackRequest& request,
                        common::RollbackResponse* response) override {
    return index_.Rollback(call, request, response);
  }

  absl::Status Savepoint(const rpc::Call& call, const common::SavepointRequest& request,
                         common::SavepointResponse* response) override {
    return Within(call, request, response, Access::kRead, [&](IndexTransaction& transaction) {
      uint32_t depth = request.depth();
      RETURN_IF_ERROR(transaction.Savepoint(request.action(), &depth, CallOrder::kLast));
      response->set_depth(depth);
      return absl::OkStatus();
    });
  }

  absl::Status KeepAlive(const rpc::Call& call, const common::KeepAliveRequest& request,
                         common::KeepAliveResponse* response) override {
    return index_.KeepAlive(call, request, response);
  }

  absl::Status FindCommit(const rpc::Call& call, const common::FindCommitRequest& request,
                          common::FindCommitResponse* response) override {
    return index_.FindCommit(call, request, response);
  }

  absl::Status Authenticate(const rpc::Call& call, const AuthenticateRequest& request,
                            AuthenticateResponse* response) override {
    return catalog::Authenticate(env_, index_, call, schemas_, hasher_, request, response);
  }

  absl::Status ListUsers(const rpc::Call& call, const ListUsersRequest& request,
                         ListUsersResponse* response) override {
    return Within(call, request, response, Access::kRead, [&](IndexTransaction& transaction) {
      return catalog::ListUsers(transaction, response);
    });
  }

  absl::Status ChangeUsers(const rpc::Call& call, const ChangeUsersRequest& request,
                           ChangeUsersResponse* response) override {
    return Within(call, request, response, Access::kWrite, [&](IndexTransaction& transaction) {
      if (may_be_blank_) RETURN_IF_ERROR(schemas_.SetUp(transaction));
      return catalog::ChangeUsers(transaction, hasher_, request);
    });
  }

  absl::Status Inspect(const rpc::Call& call, const InspectRequest& request,
                       InspectResponse* response) override {
    const auto work = [&](IndexTransaction& transaction, const Schema& schema) {
      return InspectTree(transaction, schema, request, response);
    };
    return WithSchema(call, request, response, Access::kRead, work);
  }

  absl::Status Check(const rpc::Call& call, const CheckRequest& request,
                     CheckResponse* response) override {
    return Within(call, request, response, Access::kRead,
                  [&](IndexTransaction& transaction) { return CheckStore(transaction, response); });
  }

  absl::Status Vacuum(const rpc::Call& call, const VacuumRequest& request,
                      VacuumResponse*) override {
    index::CompactRequest compact;
    index::CompactResponse compacted;
    compact.set_lock_wait_ms(request.lock_wait_ms());
    return index_.Compact(call, compact, &compacted);
  }

  absl::Status Backup(const rpc::Call& call, const BackupRequest& request,
                      BackupResponse* response) override {
    const auto work = [&](IndexTransaction& transaction, const Schema& schema) {
      return catalog::Backup(transaction, schema, request, response);
    };
    return WithSchema(call, request, response, Access::kRead, work);
  }

  absl::Status Restore(const rpc::Call& call, const RestoreRequest& request,
                       RestoreResponse* response) override {
    const auto work = [&](IndexTransaction& transaction, const Schema& schema) {
      return catalog::Restore(transaction, schemas_, schema, sort_bytes_, request, response);
    };
    return WithSchema(call, request, response, Access::kWrite, work);
  }

  absl::Status Stats(const rpc::Call& call, const common::StatsRequest& request,
                     common::StatsResponse* response) override {
    RETURN_IF_ERROR(index_.Stats(call, request, response));
    common::Counter& loads = *response->add_counters();
    loads.set_service("catalog");
    loads.set_name("schema.loads");
    loads.set_value(schemas_.loads());
    return absl::OkStatus();
  }

 private:
  // Runs `work` in the request's scope.
  template <typename Request, typename Response, typename Work>
  absl::Status Within(const rpc::Call& call, const Request& request, Response* response,
                      Access access, const Work& work) {
    IndexTransaction transaction(env_, index_, call, request.scope(), access);
    try {
      absl::Status status = transaction.End(work(transaction));
      response->set_transaction(transaction.id());
      return status;
    } catch (const std::exception&) {
      // Memory has run out. The call may be half done, and its caller may not know the id yet.
      transaction.Rollback();
      Lease::DiscardIdle();
      throw;
    }
  }

  template <typename Request, typename Response>
  absl::Status WithSchema(const rpc::Call& call, const Request& request, Response* response,
                          Access access,
                          absl::FunctionRef<absl::Status(IndexTransaction&, const Schema&)> work) {
    return Within(call, request, response, access, [&](IndexTransaction& transaction) {
      if (may_be_blank_ && access == Access::kWrite) RETURN_IF_ERROR(schemas_.SetUp(transaction));
      ASSIGN_OR_RETURN(const auto schema, schemas_.Get(transaction, request.scope().stamp()));
      return work(transaction, *schema);
    });
  }

  // Sets the workspace's schema and table.
  absl::Status FindTable(IndexTransaction& transaction, const common::Scope& scope, uint64_t table,
                         Workspace& workspace) {
    if (workspace.service != number_ || scope.stamp() == 0 ||
        workspace.schema->stamp() != scope.stamp()) {
      workspace.scanner.ForgetTables();
      ASSIGN_OR_RETURN(workspace.schema, schemas_.Get(transaction, scope.stamp()));
      workspace.service = number_;
      workspace.table = nullptr;
    }
    if (workspace.table == nullptr || workspace.table->layout->id() != TableId{table}) {
      ASSIGN_OR_RETURN(workspace.table, workspace.schema->Find(TableId{table}));
    }
    return absl::OkStatus();
  }

  static inline std::atomic<uint64_t> opened = 0;

  // Unlike its address, this is never another service's.
  const uint64_t number_ = ++opened;
  Env& env_;
  index::IndexService& index_;
  const size_t sort_bytes_;
  const uint64_t least_table_id_;
  // Set once, before the first call.
  bool may_be_blank_ = false;
  SchemaStore schemas_;
  PasswordHasher hasher_;
};

}  // namespace

absl::StatusOr<std::unique_ptr<CatalogService>> OpenService(Env& env, index::IndexService& index,
                                                            const CatalogOptions& options) {
  auto catalog = std::make_unique<Catalog>(env, index, options);
  RETURN_IF_ERROR(catalog->SetUp());
  return catalog;
}

}  // namespace minisql::catalog
