#include "frontend/statements/authorize.h"

#include <variant>

#include "frontend/statements/names.h"

namespace minisql {
namespace {

using enum Access::Action;

std::string_view LiteralOf(const ast::Expr* expr) {
  if (expr == nullptr) return "";
  if (expr->kind == ast::ExprKind::kColumn) return expr->As<ast::Column>().name.text;
  const bool is_text =
      expr->kind == ast::ExprKind::kLiteral && expr->As<ast::Literal>().value.is_text();
  return is_text ? expr->As<ast::Literal>().value.bytes() : std::string_view();
}

class Asker {
 public:
  Asker(const ConnectionState& connection, const ast::Statement& statement)
      : connection_(connection), changed_(DatabaseChangedBy(connection, statement)) {}

  absl::Status operator()(const ast::CreateTable& create) {
    return Define(kInsert, {kCreateTable, create.table.name.text});
  }
  absl::Status operator()(const ast::CreateView& create) {
    return Define(kInsert, {kCreateView, create.view.name.text});
  }
  absl::Status operator()(const ast::CreateIndex& create) {
    return Define(kInsert, {kCreateIndex, create.index.name.text, create.table.text});
  }
  absl::Status operator()(const ast::CreateTrigger& create) {
    return Define(kInsert, {kCreateTrigger, create.trigger.name.text, create.table.name.text});
  }
  absl::Status operator()(const ast::CreateDatabase& create) {
    return Define(kInsert, {kAttach, create.name.text});
  }
  absl::Status operator()(const ast::AlterTable& alter) {
    return Define(kUpdate, {kAlterTable, database(), alter.table.name.text});
  }
  absl::Status operator()(const ast::Drop& drop) {
    // In the order of Drop::Kind.
    constexpr Access::Action kActions[] = {kDropTable, kDropIndex, kDropView, kDetach,
                                           kDropTrigger};
    for (const ast::QualifiedName& name : drop.names) {
      const Access::Action action = kActions[static_cast<size_t>(drop.kind)];
      RETURN_IF_ERROR(
          Define(kDelete, {action, name.name.text, TableOf(drop.kind, name.name.text)}));
      if (action == kDropTable) RETURN_IF_ERROR(Ask({kDelete, name.name.text, {}, database()}));
    }
    return absl::OkStatus();
  }
  absl::Status operator()(const ast::Reindex& reindex) {
    return Ask({kReindex, reindex.target.name.text, {}, database()});
  }
  absl::Status operator()(const ast::Analyze& analyze) {
    return Ask({kAnalyze, analyze.target.name.text, {}, database()});
  }
  absl::Status operator()(const ast::Vacuum& vacuum) {
    return Ask({kAttach, LiteralOf(vacuum.into)});
  }
  absl::Status operator()(const ast::Attach& attach) {
    return Ask({kAttach, LiteralOf(attach.file)});
  }
  absl::Status operator()(const ast::Detach& detach) {
    return Ask({kDetach, LiteralOf(detach.name)});
  }

  absl::Status operator()(const ast::Begin&) { return Ask({kTransaction, "BEGIN"}); }
  absl::Status operator()(const ast::Commit&) { return Ask({kTransaction, "COMMIT"}); }
  absl::Status operator()(const ast::Rollback& rollback) {
    return Ask({rollback.savepoint.empty() ? kTransaction : kSavepoint, "ROLLBACK",
                rollback.savepoint.text});
  }
  absl::Status operator()(const ast::Savepoint& savepoint) {
    return Ask({kSavepoint, "BEGIN", savepoint.name.text});
  }
  absl::Status operator()(const ast::Release& release) {
    return Ask({kSavepoint, "RELEASE", release.savepoint.text});
  }

  absl::Status operator()(const ast::Pragma& pragma) {
    Arena digits;
    const std::string_view value =
        pragma.value ? ToText(*pragma.value, &digits) : std::string_view();
    return Ask({kPragma, pragma.name.text, value, pragma.database.text});
  }
  absl::Status operator()(const ast::Set& set) {
    for (const ast::SetItem& item : set.items)
      RETURN_IF_ERROR((*this)(ast::Pragma{.name = item.target.name, .value = item.value}));
    return absl::OkStatus();
  }
  absl::Status operator()(const ast::Show& show) {
    return Ask({kPragma, "show", show.table.name.text});
  }
  absl::Status operator()(const ast::Use& use) { return Ask({kPragma, "use", use.database.text}); }

  template <typename Other>
  absl::Status operator()(const Other&) {
    return absl::OkStatus();
  }

 private:
  std::string_view database() const {
    return changed_ != nullptr ? changed_->name : connection_.settings.database;
  }

  std::string_view TableOf(ast::Drop::Kind kind, std::string_view name) const {
    if (changed_ == nullptr) return {};
    const Table* table = kind == ast::Drop::Kind::kIndex ? changed_->FindIndex(name) : nullptr;
    const Trigger* trigger =
        kind == ast::Drop::Kind::kTrigger ? changed_->FindTrigger(name) : nullptr;
    return table != nullptr     ? table->name
           : trigger != nullptr ? trigger->table
                                : std::string_view();
  }

  absl::Status Ask(const Access& access) const {
    return connection_.host->AuthorizeStatement(access);
  }

  // As in SQLite it is a change of the schema's table too, so a host that allows no change of rows
  // allows none of the schema.
  absl::Status Define(Access::Action on_schema, Access access) const {
    access.database = database();
    const bool is_temporary = changed_ != nullptr && changed_->is_temporary;
    RETURN_IF_ERROR(Ask({on_schema, is_temporary ? "sqlite_temp_master" : "sqlite_master",
                         on_schema == kUpdate ? "sql" : std::string_view(), access.database}));
    return Ask(access);
  }

  const ConnectionState& connection_;
  const Database* const changed_;
};

}  // namespace

absl::Status Authorize(const ConnectionState& connection, const ast::Statement& statement) {
  return std::visit(Asker(connection, statement), statement.body);
}

}  // namespace minisql
