// Any bytes as a script, through the splitter, the lexer, the parser, the binder and the planner.
//
// 1. The pieces of a script do not depend on the chunks it arrives in.
// 2. The splitter and the lexer agree on where a statement ends.
// 3. An error is one that bad SQL can cause, its message is UTF-8, and its place is in the text.
// 4. A tree keeps the promises of ast.h, and the SQL that it gives the schema parses again.
// 5. A statement that can be prepared can be explained.

#include <cstdio>
#include <cstdlib>
#include <string>
#include <tuple>
#include <vector>

#include "base/limits.h"
#include "base/memory_env.h"
#include "base/text/name.h"
#include "base/text/utf8.h"
#include "frontend/parser/parser.h"
#include "frontend/parser/splitter.h"
#include "frontend/parser/stored_sql.h"
#include "tests/sql/client.h"
#include "wiring/stack.h"

namespace minisql {
namespace {

constexpr const char* kSchema[] = {
    "CREATE TABLE t (id INTEGER PRIMARY KEY, a INT UNIQUE, b TEXT DEFAULT 'b', c FLOAT, d)",
    "CREATE TABLE u (a INT REFERENCES t, b TEXT, e BLOB CHECK (e <> ''), PRIMARY KEY (a, b))",
    "CREATE INDEX i ON t (b DESC, c)",
    "CREATE VIEW v AS SELECT a, count(*) AS n FROM t LEFT JOIN u USING (a) GROUP BY a",
};

void Require(bool holds, const char* rule, std::string_view sql, const absl::Status& status = {}) {
  if (holds) return;
  std::fputs(fmt::format("broken: {}\n{}\n{}\n", rule, sql, MessageOf(status)).c_str(), stderr);
  std::abort();
}

using Piece = std::tuple<ScriptPiece::Kind, std::string, Dialect, size_t, size_t, bool>;

std::vector<Piece> Split(std::string_view script, size_t chunk_size) {
  Splitter splitter;
  std::vector<Piece> pieces;
  for (bool more = true; more;) {
    splitter.Feed(script.substr(0, chunk_size));
    script.remove_prefix(std::min(chunk_size, script.size()));
    more = !script.empty();
    if (!more) splitter.Finish();
    while (const std::optional<ScriptPiece> p = splitter.Next()) {
      pieces.emplace_back(p->kind, p->text, p->dialect, p->line, p->column, p->vertical);
    }
  }
  return pieces;
}

void CheckError(const absl::Status& status, std::string_view sql) {
  const ErrorCode code = CodeOf(status);
  Require(code > ErrorCode::kOk && code <= ErrorCode::kPermission, "a user's error", sql, status);
  Require(IsUtf8(MessageOf(status)), "the message is UTF-8", sql, status);
  const Span span = SpanOf(status).value_or(Span());
  Require(span.offset + span.length <= sql.size(), "the place is in the text", sql, status);
}

void CheckExpr(const ast::Expr* expr, std::string_view sql) {
  if (expr == nullptr) return;
  Require(expr->height <= kMaxNesting, "the height is bounded", sql);
  for (const ast::Expr* operand : expr->operands) {
    Require(operand->height < expr->height, "an operand is lower", sql);
    Require(
        operand->span.offset >= expr->span.offset &&
            operand->span.offset + operand->span.length <= expr->span.offset + expr->span.length,
        "an operand is inside its expression", sql);
    CheckExpr(operand, sql);
  }
}

// Stored SQL as a dump has it.
std::string Shown(std::string_view sql, Dialect dialect) {
  const absl::StatusOr<std::string> standard = StandardSql(sql, dialect);
  Require(IsUtf8(sql) && standard.ok(), "stored SQL can be shown", sql, standard.status());
  return *standard;
}

void CheckStored(const ast::StoredExpr& stored, Arena* arena) {
  if (stored.expr == nullptr) return;
  const auto require_same = [&](std::string_view sql, Dialect dialect) {
    const auto again = ParseExpression(sql, dialect, arena);
    Require(again.ok() && (*again)->kind == stored.expr->kind &&
                (*again)->height == stored.expr->height,
            "a stored expression reads back", sql, again.status());
  };
  require_same(stored.sql, stored.dialect);
  require_same(Shown(stored.sql, stored.dialect), Dialect::kStandard);
}

void CheckTree(const ast::Statement& statement, std::string_view sql, Arena* arena) {
  if (const auto* query = std::get_if<ast::Query>(&statement.body)) {
    for (const ast::SelectCore& core : query->select->cores) {
      for (const ast::ResultColumn& column : core.columns) CheckExpr(column.expr, sql);
      CheckExpr(core.where, sql);
    }
  } else if (const auto* view = std::get_if<ast::CreateView>(&statement.body)) {
    const auto again = ParseSelect(view->sql, view->dialect, arena);
    Require(again.ok(), "a view reads back", view->sql, again.status());
    const std::string shown = Shown(view->sql, view->dialect);
    const auto loaded = ParseSelect(shown, Dialect::kStandard, arena);
    Require(loaded.ok(), "a dumped view reads back", shown, loaded.status());
  } else if (const auto* table = std::get_if<ast::CreateTable>(&statement.body)) {
    for (const auto& column : table->columns) CheckStored(column.default_value, arena);
    for (const auto& constraint : table->constraints) CheckStored(constraint.check, arena);
  }
}

// A store that no input changes, since statements are only prepared and explained.
class Planner {
 public:
  Planner()
      : stack_(Stack::Open(*env_, {}).value()),
        client_(testing::SqlClient::Login(stack_->sql()).value()) {
    for (const char* sql : kSchema) {
      const absl::Status status = client_->Run(sql).status();
      Require(status.ok(), "the schema is made", sql, status);
    }
  }

  void Plan(const ast::Statement& statement, const std::string& sql, Dialect dialect) {
    sql::PrepareRequest request;
    request.set_connection(client_->connection());
    request.set_sql(sql);
    request.set_dialect(static_cast<sql::Dialect>(NumberOf(dialect)));
    sql::PrepareResponse response;
    if (const absl::Status status = stack_->sql().Prepare({}, request, &response); !status.ok()) {
      return CheckError(status, sql);
    }
    Require(static_cast<size_t>(response.parameters_size()) == statement.parameters.size(),
            "every parameter is listed", sql);
    sql::CloseRequest close;
    close.set_connection(client_->connection());
    close.set_statement(response.statement());
    sql::CloseResponse closed;
    Require(stack_->sql().Close({}, close, &closed).ok(), "a statement closes", sql);

    if (!std::holds_alternative<ast::Query>(statement.body) || !statement.parameters.empty() ||
        statement.explain != ast::Explain::kNo) {
      return;
    }
    sql::ExecuteRequest explain;
    explain.set_sql("EXPLAIN " + sql.substr(statement.span.offset, statement.span.length));
    explain.set_dialect(request.dialect());
    // The span may start or end inside /*! */.
    if (sql.find("/*!") != std::string::npos) return;
    const auto plan = client_->Run(explain);
    Require(plan.ok() && !plan->rows.empty(), "a query has a plan", sql, plan.status());
  }

 private:
  std::unique_ptr<Env> env_ = NewMemoryEnv();
  std::unique_ptr<Stack> stack_;
  std::unique_ptr<testing::SqlClient> client_;
};

void CheckScript(std::string_view script) {
  static Planner* const planner = new Planner;
  const std::vector<Piece> pieces = Split(script, script.size());
  Require(pieces == Split(script, 1 + script.size() % 5), "chunks do not matter", script);
  const bool has_delimiter = FoldName(script).find("delimiter") != std::string::npos;

  for (const auto& [kind, sql, dialect, line, column, vertical] : pieces) {
    if (kind != ScriptPiece::Kind::kStatement) continue;
    Arena arena;
    const absl::StatusOr<const ast::Statement*> statement = Parse(sql, dialect, &arena);
    if (statement.ok()) {
      CheckTree(**statement, sql, &arena);
      if (IsUtf8(sql)) planner->Plan(**statement, sql, dialect);
      continue;
    }
    CheckError(statement.status(), sql);
    Require(SpanOf(statement.status()).has_value(), "a syntax error has a place", sql);
    Require(has_delimiter || !MessageOf(statement.status()).starts_with("only one statement"),
            "a piece is one statement", sql);
  }
}

}  // namespace
}  // namespace minisql

extern "C" int LLVMFuzzerTestOneInput(const uint8_t* data, size_t size) {
  minisql::CheckScript({reinterpret_cast<const char*>(data), size});
  return 0;
}
