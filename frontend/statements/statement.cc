#include "frontend/statements/statement.h"

#include <algorithm>
#include <type_traits>
#include <utility>
#include <variant>

#include "absl/cleanup/cleanup.h"
#include "base/error_detail.h"
#include "frontend/parser/parser.h"
#include "frontend/statements/authorize.h"
#include "frontend/statements/inspect/pragma.h"
#include "frontend/statements/names.h"
#include "frontend/statements/set.h"

namespace minisql {
namespace {

using State = ConnectionTransaction::State;

// After so many stale plans, a change is planned under the write lock.
constexpr int kMaxStaleRuns = 2;

template <typename T, typename... Types>
constexpr bool kIsOneOf = (std::is_same_v<T, Types> || ...);

template <typename T>
constexpr bool kIsChange = kIsOneOf<T, ast::Insert, ast::Update, ast::Delete>;

bool EndsTransaction(const ast::Statement& statement) {
  const auto* rollback = std::get_if<ast::Rollback>(&statement.body);
  return rollback != nullptr ? rollback->savepoint.empty()
                             : std::holds_alternative<ast::Commit>(statement.body);
}

}  // namespace

Statement::Statement(ConnectionState& connection)
    : connection_(connection), execution_(connection) {
  Context& context = execution_.context;
  context.catalog = &connection.catalog;
  context.env = &connection.env;
  context.functions = &execution_.functions;
  context.memory.limit = connection.options.work_memory_bytes;
  context.batch_bytes = connection.options.batch_bytes;
  execution_.functions.env = &connection.env;
}

Statement::~Statement() { Close(); }

void Statement::Clear() {
  Close();
  planned_columns_ = {};
  plan_.reset();
  schema_.reset();
  epoch_ = 0;
  tree_ = nullptr;
  arena_.Reset();
}

absl::Status Statement::Parse(std::string_view sql, Dialect dialect) {
  if (tree_ != nullptr) Clear();
  ASSIGN_OR_RETURN(tree_, minisql::Parse(sql, dialect, &arena_));
  execution_.dialect = dialect;
  kind_ = KindOf(*tree_);
  host_version_ = 0;
  return absl::OkStatus();
}

Statement::Kind Statement::KindOf(const ast::Statement& statement) {
  return std::visit(
      [&]<typename T>([[maybe_unused]] const T& body) {
        if constexpr (kIsChange<T>) {
          return statement.explain == ast::Explain::kPlan ? Kind::kQuery : Kind::kChange;
        } else if constexpr (kIsOneOf<T, ast::Query>) {
          return Kind::kQuery;
        } else if constexpr (kIsOneOf<T, ast::Empty>) {
          return Kind::kEmpty;
        } else if constexpr (kIsOneOf<T, ast::Pragma>) {
          return ChangesStore(body) ? Kind::kSchemaChange : Kind::kLookup;
        } else if constexpr (kIsOneOf<T, ast::Use, ast::Show, ast::LockTables, ast::Analyze>) {
          return Kind::kLookup;
        } else if constexpr (kIsOneOf<T, ast::Begin, ast::Commit, ast::Rollback, ast::Savepoint,
                                      ast::Release, ast::Set, ast::Vacuum, ast::Attach,
                                      ast::Detach>) {
          return Kind::kControl;
        } else {
          static_assert(
              kIsOneOf<T, ast::CreateTable, ast::CreateIndex, ast::CreateView, ast::CreateTrigger,
                       ast::CreateDatabase, ast::Drop, ast::AlterTable, ast::Reindex>,
              "a new statement needs its kind here");
          return Kind::kSchemaChange;
        }
      },
      statement.body);
}

bool Statement::takes_write_lock() const {
  const auto* begin = std::get_if<ast::Begin>(&tree_->body);
  return kind_ == Kind::kChange || kind_ == Kind::kSchemaChange ||
         (begin != nullptr && begin->immediate) || std::holds_alternative<ast::Vacuum>(tree_->body);
}

std::vector<std::string_view> Statement::ExpectedColumns() const {
  if (kind_ == Kind::kEmpty) return {};
  if (is_explain()) return PlanColumns(tree_->dialect);
  const auto* pragma = std::get_if<ast::Pragma>(&tree_->body);
  return pragma != nullptr ? ColumnsOf(*pragma, tree_->dialect) : std::vector<std::string_view>();
}

std::string_view Statement::DatabaseOf(const Table& table) const {
  for (const auto& [name, database] : schema_->databases()) {
    if (database->FindTable(table.name) == &table) return database->name;
  }
  return schema_->temporary().FindTable(table.name) == &table ? schema_->temporary().name
                                                              : kMain.text;
}

absl::Status Statement::Prepare(const rpc::Call& call) {
  if (connection_.transaction.TakeUndoneSchemaChange()) connection_.SetSchema(nullptr);
  execution_.context.call = call;
  return connection_.host == nullptr ? PlanIfStale() : PrepareForHost();
}

absl::Status Statement::PrepareForHost() {
  Host& host = *connection_.host;
  execution_.context.host = &host;
  connection_.FollowHost();
  absl::Status status;
  if (host_version_ != host.version()) {
    kind_ = KindOf(*tree_);
    if (host.authorizes() && kind_ != Kind::kQuery && kind_ != Kind::kChange) {
      RETURN_IF_ERROR(connection_.transaction.Observe(
          connection_.RefreshSchema(execution_.context.call, connection_.transaction.id())
              .status()));
      status = Authorize(connection_, *tree_);
    }
  }
  if (status.ok()) status = PlanIfStale();
  if (HasFault(status, Fault::kIgnored)) {
    kind_ = Kind::kEmpty;
  } else if (!status.ok()) {
    return status;
  }
  host_version_ = host.version();
  return absl::OkStatus();
}

absl::Status Statement::RequireLeave() const {
  const auto* pragma = std::get_if<ast::Pragma>(&tree_->body);
  const bool only_looks = pragma != nullptr ? !pragma->value || !IsSetting(pragma->name.text)
                                            : std::holds_alternative<ast::Show>(tree_->body);
  const auto* insert = std::get_if<ast::Insert>(&tree_->body);
  if (kind_ == Kind::kChange &&
      (insert == nullptr || !insert->upserts.empty() ||
       insert->on_conflict == ast::OnConflict::kReplace) &&
      plan_->target() != nullptr &&
      std::ranges::count(connection_.tables_in_update, plan_->target()->id) != 0) {
    return Error(ErrorCode::kInvalid,
                 "a callback cannot change the rows of table {} while they are being updated",
                 plan_->target()->name);
  }
  const bool transacts = std::visit(
      []<typename T>(const T&) {
        return kIsOneOf<T, ast::Begin, ast::Commit, ast::Rollback, ast::Savepoint, ast::Release>;
      },
      tree_->body);
  if (kind_ == Kind::kQuery || kind_ == Kind::kEmpty || (kind_ == Kind::kLookup && only_looks) ||
      (kind_ == Kind::kChange && connection_.leave >= ConnectionState::Leave::kChangeRows) ||
      (transacts && connection_.leave >= ConnectionState::Leave::kTransact)) {
    return absl::OkStatus();
  }
  return Error(ErrorCode::kInvalid,
               "in the midst of the statement that is running, a callback may only read{}",
               connection_.leave == ConnectionState::Leave::kRead ? "" : " and change rows");
}

absl::Status Statement::PlanIfStale() {
  if (epoch_ == connection_.epoch || (kind_ != Kind::kQuery && kind_ != Kind::kChange)) {
    return absl::OkStatus();
  }
  return connection_.transaction.Observe(Compile());
}

absl::Status Statement::Compile() {
  const rpc::Call& call = execution_.context.call;
  const uint64_t id = connection_.transaction.id();
  if (connection_.schema == nullptr) RETURN_IF_ERROR(connection_.RefreshSchema(call, id).status());
  Context& context = execution_.context;
  // The planner may ask how large a table is, which must not begin the connection's transaction.
  connection_.transaction.StartRead(context);
  context.keep_transaction = context.transaction != 0;
  for (;;) {
    absl::Status status = CompileOnce();
    if (status.ok() || InDoubt(status)) return status;
    if (HasFault(status, Fault::kDenied) || HasFault(status, Fault::kIgnored)) return status;
    // A name may be missing only from this connection's copy of the schema.
    ASSIGN_OR_RETURN(const bool was_stale, connection_.RefreshSchema(call, id));
    if (!was_stale) return status;
  }
}

absl::Status Statement::CompileOnce() {
  planned_columns_ = {};
  plan_.reset();
  epoch_ = 0;
  schema_ = connection_.schema;
  execution_.context.parameters = {};
  execution_.functions.arena = &execution_.arena;
  ASSIGN_OR_RETURN(plan_, std::visit(
                              [&]<typename T>(const T& body) -> CompiledOr {
                                if constexpr (kIsChange<T> || kIsOneOf<T, ast::Query>) {
                                  return minisql::Compile(execution_, body, *tree_);
                                }
                                return Error(ErrorCode::kInternal, "this statement has no plan");
                              },
                              tree_->body));
  planned_columns_ = plan_->columns();
  execution_.stamp = schema_->stamp();
  epoch_ = connection_.epoch;
  return absl::OkStatus();
}

DataType Statement::parameter_type(size_t number) const {
  if (plan_ == nullptr || number >= plan_->parameter_types().size()) return DataType::kAny;
  const DataType type = plan_->parameter_types()[number];
  return type == DataType::kNull ? DataType::kAny : type;
}

absl::Status Statement::BindParameters(std::span<const Value> parameters) {
  const size_t wanted = tree_->parameters.size();
  execution_.parameters = parameters;
  execution_.runs = 1;
  if (parameters.size() == wanted) return absl::OkStatus();
  if (kind_ == Kind::kChange && wanted != 0 && !parameters.empty() &&
      parameters.size() % wanted == 0) {
    execution_.runs = parameters.size() / wanted;
    return absl::OkStatus();
  }
  // A plan does not depend on the values.
  if (parameters.empty() && tree_->explain == ast::Explain::kPlan) return absl::OkStatus();
  return Error(ErrorCode::kInvalid, "the statement has {} parameter{}, but got {} value{}", wanted,
               wanted == 1 ? "" : "s", parameters.size(), parameters.size() == 1 ? "" : "s");
}

absl::Status Statement::Admit(const rpc::Call& call, bool defer_commit) {
  ConnectionTransaction& transaction = connection_.transaction;
  if (transaction.state() == State::kDeferred && (!defer_commit || kind_ == Kind::kControl)) {
    absl::Status status = transaction.Commit(call);
    // The client still waits for Flush to tell it what became of the earlier statements.
    if (!status.ok() && defer_commit) transaction.StartLost(State::kDeferred, status);
    return status;
  }
  if (transaction.lost() && kind_ != Kind::kEmpty && !EndsTransaction(*tree_)) {
    return transaction.LostError();
  }
  return absl::OkStatus();
}

absl::Status Statement::Start(const rpc::Call& call, std::span<const Value> parameters,
                              bool defer_commit) {
  Close();
  ConnectionTransaction& transaction = connection_.transaction;
  if (transaction.state() != State::kNone) RETURN_IF_ERROR(Admit(call, defer_commit));
  RETURN_IF_ERROR(Prepare(call));
  if (connection_.leave != ConnectionState::Leave::kAnything) [[unlikely]]
    RETURN_IF_ERROR(RequireLeave());
  RETURN_IF_ERROR(BindParameters(parameters));

  FunctionContext& functions = execution_.functions;
  functions.arena = &execution_.arena;
  functions.now_micros = 0;
  functions.last_insert_rowid = connection_.last_insert_id;
  functions.changes = connection_.last_changes;
  functions.total_changes = connection_.total_changes;
  if (database_epoch_ != connection_.epoch) {
    database_ = connection_.settings.database;
    database_epoch_ = connection_.epoch;
  }
  functions.database = database_;
  execution_.context.parameters = parameters;
  execution_.changes = 0;
  execution_.action_changes = 0;
  open_ = true;
  in_transaction_ = false;

  Context& context = execution_.context;
  switch (kind_) {
    case Kind::kQuery:
      in_transaction_ = transaction.state() != State::kNone;
      transaction.StartRead(context);
      // A transaction that a callback begins meanwhile is not the query's.
      if (!in_transaction_) return ForgetSchemaIfStale(plan_->Start(execution_));
      return ForgetSchemaIfStale(transaction.FinishRead(context, plan_->Start(execution_)));
    case Kind::kChange:
    case Kind::kSchemaChange:
      return ForgetSchemaIfStale(StartChange(defer_commit));
    case Kind::kLookup: {
      // As for the planner, a look at the schema does not begin the transaction.
      transaction.StartRead(context);
      context.keep_transaction = context.transaction != 0;
      const absl::Status status = connection_.RefreshSchema(call, transaction.id()).status();
      return ForgetSchemaIfStale(transaction.Observe(status.ok() ? RunCommand() : status));
    }
    case Kind::kEmpty:
      return absl::OkStatus();
    case Kind::kControl:
      break;
  }
  return RunCommand();
}

absl::StatusOr<std::string> Statement::OtherStoreToChange() {
  if (kind_ == Kind::kChange)
    return plan_->other_store() != nullptr ? NameInCatalog(*plan_->other_store()) : "";
  if (SaysTemporary(*tree_)) return std::string(kTemporaryDatabase);
  if (connection_.catalog.has_attached() ||
      (connection_.schema == nullptr && connection_.catalog.has_others())) {
    ConnectionTransaction& transaction = connection_.transaction;
    RETURN_IF_ERROR(transaction.Observe(
        connection_.RefreshSchema(execution_.context.call, transaction.id()).status()));
  }
  const Database* database =
      connection_.schema != nullptr ? DatabaseChangedBy(connection_, *tree_) : nullptr;
  return database != nullptr && (database->is_temporary || database->is_attached)
             ? NameInCatalog(*database)
             : "";
}

absl::Status Statement::StartChange(bool defer_commit) {
  ConnectionTransaction& transaction = connection_.transaction;
  const rpc::Call& call = execution_.context.call;
  const Table* const target = kind_ == Kind::kChange ? plan_->target() : nullptr;
  if (kind_ != Kind::kChange || connection_.catalog.has_others()) {
    ASSIGN_OR_RETURN(const std::string other, OtherStoreToChange());
    if (!other.empty()) {
      ASSIGN_OR_RETURN(StoreRouter::Aim aim,
                       connection_.catalog.AimAt(other, transaction.RequireWritable()));
      connection_.catalog.Take(std::move(aim));
      const absl::Cleanup end = [&] { connection_.catalog.Take({}); };
      RETURN_IF_ERROR(transaction.PrepareOtherChange(call, target));
      return MakeChange(defer_commit);
    }
  }
  RETURN_IF_ERROR(transaction.PrepareChange(call, target));
  return MakeChange(defer_commit);
}

absl::Status Statement::MakeChange(bool defer_commit) {
  ConnectionTransaction& transaction = connection_.transaction;
  Context& context = execution_.context;
  execution_.last_insert_id = connection_.last_insert_id;
  execution_.resolution = ast::OnConflict::kUnstated;
  const State unasked = defer_commit ? State::kDeferred : State::kNone;
  transaction.StartChange(context, connection_.settings.autocommit ? unasked : State::kHeld);
  if (kind_ != Kind::kChange) {
    const absl::Status locked = LockSchema();
    return transaction.FinishChange(context, locked.ok() ? RunCommand() : locked);
  }
  absl::Status outcome = ChangeRows();
  const ast::OnConflict resolution =
      CodeOf(outcome) == ErrorCode::kConstraint ? execution_.resolution : ast::OnConflict::kAbort;
  absl::Status status = transaction.FinishChange(
      context, resolution == ast::OnConflict::kFail ? absl::OkStatus() : outcome);
  if (CodeOf(status) == ErrorCode::kSchemaChanged) return status;
  if (connection_.host != nullptr && connection_.host->is_quiet)
    return status.ok() ? outcome : status;
  connection_.last_changes = status.ok() ? static_cast<int64_t>(execution_.changes) : 0;
  if (status.ok()) {
    stale_runs_ = 0;
    connection_.last_insert_id = execution_.last_insert_id;
    connection_.total_changes +=
        static_cast<int64_t>(execution_.changes + execution_.action_changes);
    return outcome;
  }
  if (resolution == ast::OnConflict::kRollback && CodeOf(status) == ErrorCode::kConstraint &&
      transaction.state() != State::kDeferred) {
    transaction.Rollback(context.call);
  }
  return status;
}

absl::Status Statement::ChangeRows() {
  // Writers take turns, so one that changes the schema again and again does so each time that this
  // one waits for the lock.
  if (stale_runs_ >= kMaxStaleRuns) [[unlikely]] {
    RETURN_IF_ERROR(LockSchema());
    if (epoch_ != connection_.epoch) RETURN_IF_ERROR(CompileOnce());
  }
  return plan_->Start(execution_);
}

// Takes the write lock, and makes the connection's schema the one that the lock protects.
absl::Status Statement::LockSchema() {
  Context& context = execution_.context;
  ASSIGN_OR_RETURN(const uint64_t stamp, connection_.transaction.Lock(context));
  return connection_.RefreshSchema(context.call, context.transaction, stamp).status();
}

absl::Status Statement::RunCommand() {
  // A command holds on to tables of the schema while it replaces that.
  schema_ = connection_.schema;
  return std::visit(
      [&]<typename T>(const T& body) {
        if constexpr (kIsChange<T> || kIsOneOf<T, ast::Query, ast::Empty>) {
          return absl::OkStatus();
        } else {
          return Run(execution_, body);
        }
      },
      tree_->body);
}

absl::Status Statement::Next(const rpc::Call& call, Batch* batch) {
  if (kind_ != Kind::kQuery) return execution_.result.Next(batch);
  Context& context = execution_.context;
  context.call = call;
  if (cursor_ != nullptr) return ForgetSchemaIfStale(cursor_->Next(batch));
  if (!in_transaction_) return ForgetSchemaIfStale(plan_->Next(execution_, batch));
  ConnectionTransaction& transaction = connection_.transaction;
  transaction.StartRead(context);
  return ForgetSchemaIfStale(transaction.FinishRead(context, plan_->Next(execution_, batch)));
}

void Statement::Suspend(Batch* unread) {
  // Any other result has a snapshot of its own, or needs none.
  if (std::exchange(in_transaction_, false) && !plan_->tables().empty()) {
    cursor_ = std::make_unique<TransactionCursor>(execution_, *plan_, *schema_, unread);
    if (connection_.is_within_change) {
      connection_.transaction.results().Remove(cursor_.get());
      cursor_->ReadAhead(execution_.context.call);
    }
  }
}

void Statement::ForgetSchema() {
  connection_.SetSchema(nullptr);
  if (stale_runs_ < kMaxStaleRuns) ++stale_runs_;
}

void Statement::Abandon() {
  Close();
  connection_.committer.Rollback(std::exchange(execution_.context.transaction, 0));
  planned_columns_ = {};
  plan_.reset();
  epoch_ = 0;
}

void Statement::Close() {
  if (!std::exchange(open_, false)) return;
  if (plan_ != nullptr) plan_->Close();
  cursor_.reset();
  execution_.result.Clear();
  execution_.arena.Reset();
}

}  // namespace minisql
