// The way in, and the statements too small for a file of their own.

#include "frontend/parser/parser.h"

#include <string>

#include "base/limits.h"
#include "frontend/parser/grammar.h"

namespace minisql {
namespace syntax {

const ast::Statement* Grammar::ReadStatement() {
  auto* statement = New<ast::Statement>();
  statement->dialect = rules().dialect;
  while (Accept(";")) {
  }
  if (Is(TokenKind::kEnd)) return statement;
  const size_t start = offset();
  if (Accept("EXPLAIN")) {
    statement->explain = Accept("ANALYZE") ? ast::Explain::kAnalyze : ast::Explain::kPlan;
    if (Accept("QUERY")) Expect("PLAN");
    if (!IsQueryOrChange()) FailExpecting("SELECT, INSERT, UPDATE or DELETE after EXPLAIN");
  }
  if (IsQueryOrChange()) {
    ReadQueryOrChange(&statement->body);
  } else if (!AcceptServerStatement()) {
    ReadBody(&statement->body);
  }
  statement->span = SpanFrom(start);
  statement->parameters = Keep(parameters_);
  statement->warning = warning_;
  return statement;
}

const ast::TypeName* Grammar::ReadWholeTypeName() {
  auto* type = New<ast::TypeName>();
  if (!Is(TokenKind::kEnd)) *type = ReadTypeName();
  return type;
}

bool Grammar::IsQueryOrChange() const {
  return Is("INSERT") || IsSelect() || Is("UPDATE") || Is("DELETE") || Is("REPLACE") || Is("(");
}

void Grammar::ReadEnd() {
  if (Is(TokenKind::kEnd)) return;
  if (!Is(";")) {
    const bool starts_another = Is("SELECT") || Is("INSERT") || Is("UPDATE") || Is("DELETE") ||
                                Is("CREATE") || Is("DROP") || Is("ALTER");
    return FailExpecting(starts_another ? "\";\" before the next statement"
                                        : "the end of the statement");
  }
  while (Accept(";")) {
  }
  if (!Is(TokenKind::kEnd)) FailSyntax(token().span, "only one statement can be run at a time");
}

void Grammar::ReadBody(Body* body) {
  if (Accept("CREATE")) {
    ReadCreate(body);
  } else if (Accept("DROP")) {
    if (!AcceptOtherObject("DROP")) *body = ReadDrop();
  } else if (Accept("ALTER")) {
    if (!AcceptOtherObject("ALTER")) *body = ReadAlterTable();
  } else if (Accept("BEGIN")) {
    *body = ReadBegin();
  } else if (Accept("COMMIT") || Accept("END")) {
    SkipTransactionName();
    *body = ast::Commit();
  } else if (Accept("ROLLBACK")) {
    *body = ReadRollback();
  } else if (Accept("SAVEPOINT")) {
    *body = ast::Savepoint{ReadName("a savepoint name")};
  } else if (Accept("RELEASE")) {
    if (IsName(Peek())) Accept("SAVEPOINT");
    *body = ast::Release{ReadName("a savepoint name")};
  } else if (Accept("USE")) {
    if (IsName(Peek())) Accept("DATABASE");
    *body = ast::Use{ReadName("a database name")};
  } else if (Accept("SHOW")) {
    *body = ReadShow();
  } else if (Accept("DESCRIBE") || Accept("DESC")) {
    Accept("TABLE");
    *body = ast::Show{ast::Show::Kind::kColumns, ReadQualifiedName("a table name")};
  } else if (Accept("PRAGMA")) {
    *body = ReadPragma();
  } else if (Accept("SET")) {
    *body = ast::Set{CommaList([&] { return ReadSetItem(); })};
  } else if (Accept("VACUUM")) {
    *body = ReadVacuum();
  } else if (Accept("REINDEX")) {
    *body = ast::Reindex{ReadOptionalTarget()};
  } else if (Accept("ANALYZE")) {
    *body = ast::Analyze{ReadOptionalTarget()};
  } else {
    ReadRareStatement(body);
  }
}

// ATTACH, MySQL's statements, and those that are refused by name.
void Grammar::ReadRareStatement(Body* body) {
  if (AcceptWord("START")) {
    Expect("TRANSACTION");
    *body = ast::Begin();
  } else if (Accept("TRUNCATE")) {
    Accept("TABLE");
    *body = ast::Delete{.table = ReadQualifiedName("a table name")};
  } else if (Accept("RENAME", "TABLE")) {
    const ast::QualifiedName table = ReadQualifiedName("a table name");
    Expect("TO");
    const ast::Alteration rename = {.kind = ast::Alteration::Kind::kRenameTable,
                                    .new_name = ReadName("the new name")};
    *body = ast::AlterTable{table, Keep(&rename, 1)};
  } else if (AcceptWord("LOCK")) {
    *body = ReadLockTables();
  } else if (AcceptWord("UNLOCK")) {
    if (!Accept("TABLE")) Expect("TABLES");
    *body = ast::LockTables();
  } else if (AcceptWord("ATTACH")) {
    Accept("DATABASE");
    const ast::Expr* file = ReadExpr();
    Expect("AS");
    *body = ast::Attach{file, ReadExpr()};
  } else if (AcceptWord("DETACH")) {
    Accept("DATABASE");
    *body = ast::Detach{ReadExpr()};
  } else if (IsWord("CALL")) {
    FailUnsupported("stored procedures are");
  } else if (IsWord("MERGE")) {
    FailUnsupported("MERGE is", "use INSERT ... ON CONFLICT");
  } else if (IsWord("COPY") || IsWord("LOAD")) {
    FailUnsupported("COPY and LOAD DATA are", "use the shell's .import");
  } else {
    FailExpecting("a statement");
  }
}

ast::Begin Grammar::ReadBegin() {
  const bool immediate = !Accept("DEFERRED") && (Accept("IMMEDIATE") || Accept("EXCLUSIVE"));
  SkipTransactionName();
  return {immediate};
}

// SQLite lets a transaction have a name, which means nothing.
void Grammar::SkipTransactionName() {
  if (!AcceptWord("WORK") && Accept("TRANSACTION") && IsName(token()) &&
      (Peek().kind == TokenKind::kEnd || Peek().symbol == ";" || Peek().symbol == "TO")) {
    Advance();
  }
}

// The store's databases share one file, so a name changes nothing.
ast::Vacuum Grammar::ReadVacuum() {
  if (IsName(token())) Advance();
  return {Accept("INTO") ? ReadExpr() : nullptr};
}

ast::Rollback Grammar::ReadRollback() {
  SkipTransactionName();
  if (!Accept("TO")) return {};
  if (IsName(Peek())) Accept("SAVEPOINT");
  return {ReadName("a savepoint name")};
}

ast::Show Grammar::ReadShow() {
  using Kind = ast::Show::Kind;
  const auto accept_from = [&] { return Accept("FROM") || Accept("IN") || Accept("ON"); };
  if (AcceptAnyWord({"DATABASES", "SCHEMAS"})) return {Kind::kDatabases};
  if (Accept("SCHEMA")) return {Kind::kSchema};
  if (Accept("FULL", "SCHEMA")) return {Kind::kFullSchema};
  if (Accept("TABLES")) {
    if (!accept_from()) return {Kind::kTables};
    return {Kind::kTables, {.database = ReadName("a database name")}};
  }
  if (AcceptAnyWord({"INDEXES", "INDEX", "KEYS"})) {
    if (!accept_from()) return {Kind::kIndexes};
    return {Kind::kIndexes, ReadQualifiedName("a table name")};
  }
  if (AcceptAnyWord({"COLUMNS", "FIELDS"})) {
    if (!accept_from()) FailExpecting("FROM and a table name");
    return {Kind::kColumns, ReadQualifiedName("a table name")};
  }
  if (!Accept("CREATE")) {
    FailExpecting("TABLES, INDEXES, DATABASES, COLUMNS, SCHEMA or CREATE TABLE");
  } else if (Accept("TRIGGER")) {
    return {Kind::kCreateTrigger, ReadQualifiedName("a trigger name")};
  } else if (!AcceptAnyWord({"TABLE", "VIEW", "INDEX"})) {
    FailExpecting("TABLE, VIEW, INDEX or TRIGGER");
  }
  return {Kind::kCreateTable, ReadQualifiedName("a name")};
}

ast::Pragma Grammar::ReadPragma() {
  const ast::QualifiedName name = ReadQualifiedName("the name of a pragma");
  ast::Pragma pragma = {name.database, name.name};
  const bool parenthesized = Accept("(");
  if (parenthesized || Accept("=")) {
    const size_t start = offset();
    pragma.value = ReadSettingValue();
    pragma.value_span = SpanFrom(start);
  }
  if (parenthesized) Expect(")");
  return pragma;
}

ast::SetItem Grammar::ReadSetItem() {
  ast::SetItem item;
  const Span first = token().span;
  if (Is("TRANSACTION") || Peek().symbol == "TRANSACTION") {
    FailUnsupported("SET TRANSACTION is", "every transaction is serializable");
  }
  const bool names_charset =
      AcceptAnyWord({"NAMES", "CHARSET"}) || (AcceptWord("CHARACTER") && Accept("SET"));
  if (names_charset) {
    item.target.name = {"names", first};
  } else {
    item.target = ReadVariable();
    if (!Accept("TO")) Expect("=");
  }
  const size_t start = offset();
  if (Is("@@") || Is(TokenKind::kParameter)) {
    item.source = ReadVariable();
  } else if (Peek().symbol == "(" && AcceptAnyWord({"IFNULL", "COALESCE"})) {
    Advance();
    item.source = ReadVariable();
    Expect(",");
    item.value = ReadSettingValue();
    Expect(")");
  } else if (Peek().symbol == "(" && Accept("IF")) {
    // HeidiSQL's way to write IFNULL.
    Advance();
    item.source = ReadVariable();
    for (const Symbol symbol : {Symbol("IS"), Symbol("NULL"), Symbol(",")}) Expect(symbol);
    item.value = ReadSettingValue();
    Expect(",");
    if (!SameName(ReadVariable().name.text, item.source.name.text)) {
      FailUnsupported("an IF of two variables in SET is");
    }
    Expect(")");
  } else {
    item.value = ReadSettingValue();
  }
  item.value_span = SpanFrom(start);
  if (names_charset && Accept("COLLATE")) ReadSettingValue();
  return item;
}

ast::Variable Grammar::ReadVariable() {
  if (Is(TokenKind::kParameter) && token().text().starts_with('@')) {
    const ast::Name name = {token().text().substr(1), token().span};
    Advance();
    return {name, /*is_user=*/true};
  }
  Accept("@@");
  if ((Peek().symbol == "." || IsName(Peek())) && AcceptAnyWord({"SESSION", "LOCAL", "GLOBAL"})) {
    Accept(".");
  }
  return {ReadName("the name of a setting")};
}

ast::LockTables Grammar::ReadLockTables() {
  if (!Accept("TABLE")) Expect("TABLES");
  return {CommaList([&] {
    const ast::QualifiedName table = ReadQualifiedName("a table name");
    if (!AcceptAnyWord({"READ", "WRITE"})) FailExpecting("READ or WRITE");
    AcceptWord("LOCAL");
    return table;
  })};
}

ast::QualifiedName Grammar::ReadOptionalTarget() {
  if (!Accept("TABLE") && !Accept("INDEX") && !IsName(token())) return {};
  return ReadQualifiedName("a name");
}

}  // namespace syntax

namespace {

template <typename Node, typename Rules>
absl::StatusOr<const Node*> ParseAll(std::string_view sql, Dialect dialect, Arena* arena,
                                     const Node* (Rules::*rule)()) {
  if (sql.size() > kMaxStatementBytes) {
    return At({0, 1}, Error(ErrorCode::kLimit, "the statement passes the limit of {} MiB",
                            kMaxStatementBytes / kMiB));
  }
  syntax::Grammar grammar(sql, dialect, arena);
  const Node* node = (grammar.*rule)();
  grammar.ReadEnd();
  if (!grammar.status().ok() && !grammar.left_out()) return grammar.status();
  return node;
}

}  // namespace

absl::StatusOr<const ast::Statement*> Parse(std::string_view sql, Dialect dialect, Arena* arena) {
  return ParseAll(sql, dialect, arena, &syntax::Grammar::ReadStatement);
}

absl::StatusOr<const ast::Expr*> ParseExpression(std::string_view sql, Dialect dialect,
                                                 Arena* arena) {
  return ParseAll<ast::Expr, syntax::QueryGrammar>(sql, dialect, arena, &syntax::Grammar::ReadExpr);
}

absl::StatusOr<const ast::Select*> ParseSelect(std::string_view sql, Dialect dialect,
                                               Arena* arena) {
  return ParseAll(sql, dialect, arena, &syntax::Grammar::ReadStoredSelect);
}

absl::StatusOr<const ast::TypeName*> ParseTypeName(std::string_view sql, Dialect dialect,
                                                   Arena* arena) {
  return ParseAll(sql, dialect, arena, &syntax::Grammar::ReadWholeTypeName);
}

std::span<const std::string_view> Keywords() {
  return std::span(syntax::kSpellings).subspan(syntax::kFirstKeyword.index());
}

}  // namespace minisql
