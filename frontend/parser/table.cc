// CREATE TABLE: columns, constraints and options. keys.cc has the inside of keys.

#include <algorithm>
#include <string>

#include "base/limits.h"
#include "frontend/parser/grammar.h"
#include "frontend/parser/stored_sql.h"

namespace minisql::syntax {
namespace {

using Kind = ast::Constraint::Kind;

constexpr int64_t kMinFanout = 3;
constexpr int64_t kMaxFanout = 65'535;

}  // namespace

void Grammar::ReadCreateTable(ast::CreateTable* table) {
  table->if_not_exists = AcceptIfNotExists();
  table->table = ReadQualifiedName("a table name");
  if (Is("LIKE")) FailUnsupported("CREATE TABLE ... LIKE is", "copy what SHOW CREATE TABLE gives");
  if (!Accept("(")) {
    table->fanout = ReadFanout();
    if (!Accept("AS")) FailExpecting("\"(\" or AS");
    table->as_select = ReadSelect();
    return;
  }

  Items<ast::ColumnDefinition> columns;
  Items<ast::Constraint> constraints;
  do {
    if (IsTableConstraint()) {
      // SQLite needs no comma between constraints.
      while (IsTableConstraint()) ReadTableConstraint(&constraints);
    } else {
      CheckLimit(columns.size() + 1, kMaxColumns, "columns in a table");
      columns.push_back(ReadColumnDefinition(&constraints));
    }
    CheckLimit(constraints.size(), 4 * kMaxColumns, "constraints in a table");
  } while (Accept(","));
  if (columns.empty()) FailSyntax(table->table.name.span, "a table needs at least one column");
  if (!Accept(")")) FailExpecting("a constraint, \",\" or \")\"");

  for (ast::ColumnDefinition& column : columns) {
    column.auto_increment |= SameName(column.name.text, auto_increment_key_.text);
  }
  table->columns = Keep(columns);
  table->constraints = Keep(constraints);
  ReadTableOptions(table);
  table->typed_sql = TypedSql("CREATE TABLE ", table->table.name);
}

void Grammar::ReadTableOptions(ast::CreateTable* table) {
  while (true) {
    if (Accept("WITHOUT")) {
      ExpectWord("ROWID");
      table->without_rowid = true;
    } else if (Is("WITH")) {
      table->fanout = ReadFanout();
    } else if (Accept("AUTO_INCREMENT")) {
      Accept("=");
      table->next_auto_increment = ReadNextKey();
    } else if (IsWord("PARTITION")) {
      LeaveOutOfDump("partitions are");
      SkipStatement();
    } else if (AcceptWord("STRICT")) {
      table->strict = true;
    } else if (!AcceptMySqlOption(&table->collation)) {
      return;
    }
    Accept(",");
  }
}

// One past the largest integer says that every key has been used.
uint64_t Grammar::ReadNextKey() {
  if (TextOf(token().span) != "9223372036854775808") return ReadCount("the next key");
  Advance();
  return uint64_t{1} << 63;
}

// Options of a table or a database, which say how MySQL is to store it.
bool Grammar::AcceptMySqlOption(ast::Name* collation) {
  const bool after_default = Accept("DEFAULT");
  if (collation != nullptr && Accept("COLLATE")) {
    Accept("=");
    *collation = ReadName("a collation");
    return true;
  }
  if (AcceptWord("CHARACTER")) {
    Expect("SET");
  } else if (!AcceptAnyWord({"AVG_ROW_LENGTH",   "CHARSET",
                             "CHECKSUM",         "COLLATE",
                             "COMMENT",          "COMPRESSION",
                             "DELAY_KEY_WRITE",  "ENCRYPTION",
                             "ENGINE",           "KEY_BLOCK_SIZE",
                             "MAX_ROWS",         "MIN_ROWS",
                             "PACK_KEYS",        "PAGE_CHECKSUM",
                             "ROW_FORMAT",       "STATS_AUTO_RECALC",
                             "STATS_PERSISTENT", "STATS_SAMPLE_PAGES",
                             "TRANSACTIONAL",    "TYPE",
                             "INSERT_METHOD",    "TABLESPACE"})) {
    if (after_default) FailExpecting("CHARACTER SET or COLLATE");
    return false;
  }
  Accept("=");
  ReadSettingValue();
  return true;
}

uint32_t Grammar::ReadFanout() {
  if (!Accept("WITH")) return 0;
  Expect("(");
  ExpectWord("fanout");
  Expect("=");
  const Span span = token().span;
  const int64_t fanout = ReadCount("a whole number");
  if (fanout < kMinFanout || fanout > kMaxFanout) {
    Fail(span, Error(ErrorCode::kSyntax, "a fan-out is from {} to {}", kMinFanout, kMaxFanout));
  }
  Expect(")");
  return static_cast<uint32_t>(fanout);
}

bool Grammar::IsTableConstraint() const {
  if (Is("CONSTRAINT") || Is("PRIMARY") || Is("UNIQUE") || Is("CHECK") || Is("FOREIGN") ||
      Is("INDEX")) {
    return true;
  }
  if (IsWord("FULLTEXT") || IsWord("SPATIAL")) {
    return Peek().symbol == "KEY" || Peek().symbol == "INDEX" || Peek().symbol == "(";
  }
  if (!Is("KEY")) return false;
  // `KEY name (column)` is an index, but `key VARCHAR(9)` and `key ENUM('a')` are columns.
  if (Peek().symbol == "(" || Peek(2).symbol == "USING") return true;
  const Token inside = Peek(3);
  return IsName(Peek()) && Peek(2).symbol == "(" && IsName(inside) &&
         inside.kind != TokenKind::kString && !SameName(inside.text(), "MAX");
}

void Grammar::ReadTableConstraint(Items<ast::Constraint>* constraints) {
  const size_t start = offset();
  ast::Constraint constraint;
  if (Accept("CONSTRAINT") && IsName(token())) constraint.name = ReadName("a constraint name");
  if (rules().stores_any_value && (Is(",") || Is(")"))) return;
  if (IsWord("FULLTEXT") || IsWord("SPATIAL")) {
    LeaveOutOfDump("full-text and spatial indexes are");
    while (IsName(token()) || Is("INDEX")) Advance();
    ReadKeyColumns();
    return SkipIndexOptions();
  }

  if (Accept("CHECK")) {
    constraint.check = ReadParenthesizedStoredExpr();
    // SQLite ignores it here.
    ReadConflictClause();
  } else {
    if (Is("PRIMARY") || Is("FOREIGN")) {
      constraint.kind = Is("PRIMARY") ? Kind::kPrimaryKey : Kind::kForeignKey;
      Advance();
      Expect("KEY");
    } else if (Is("UNIQUE") || Is("KEY") || Is("INDEX")) {
      constraint.kind = Accept("UNIQUE") ? Kind::kUnique : Kind::kIndex;
      if (!Accept("KEY")) Accept("INDEX");
    } else {
      FailExpecting("PRIMARY KEY, UNIQUE, CHECK or FOREIGN KEY");
    }
    if (IsName(token())) {
      const ast::Name index = ReadName("an index name");
      if (constraint.name.empty()) constraint.name = index;
    }
    SkipIndexOptions();
    constraint.columns = ReadKeyColumns(/*is_primary_key=*/constraint.kind == Kind::kPrimaryKey);
    SkipIndexOptions();
    if (constraint.kind == Kind::kForeignKey) {
      constraint.references = ReadReferences();
    } else {
      constraint.on_conflict = ReadConflictClause();
    }
  }
  constraint.span = SpanFrom(start);
  constraints->push_back(constraint);
}

ast::ColumnDefinition Grammar::ReadColumnDefinition(Items<ast::Constraint>* constraints) {
  ast::ColumnDefinition column = {.name = ReadName("a column name")};
  if ((IsName(token()) || Is("SET")) && !IsWord("GENERATED")) column.type = ReadTypeName();
  while (true) {
    const size_t start = offset();
    ast::Constraint constraint;
    if (Accept("CONSTRAINT")) constraint.name = ReadName("a constraint name");
    if (AcceptColumnConstraint(&column, &constraint)) {
      constraint.span = SpanFrom(start);
      constraints->push_back(constraint);
    } else if (bool deferred = false; AcceptDeferrable(&deferred)) {
      // As in SQLite, it belongs to the last foreign key.
      const auto key = std::ranges::find(constraints->rbegin(), constraints->rend(),
                                         Kind::kForeignKey, &ast::Constraint::kind);
      if (key != constraints->rend()) key->references.deferred = deferred;
    } else if (!AcceptColumnOption(&column) && !Is("CONSTRAINT")) {
      if (!constraint.name.empty() && !rules().stores_any_value) FailExpecting("a constraint");
      column.span = SpanFrom(column.name.span.offset);
      return column;
    }
  }
}

bool Grammar::AcceptColumnConstraint(ast::ColumnDefinition* column, ast::Constraint* constraint) {
  ast::KeyColumn key = {.name = column->name};
  if (Accept("PRIMARY")) {
    Expect("KEY");
    constraint->kind = Kind::kPrimaryKey;
    key.descending = !Accept("ASC") && Accept("DESC");
    constraint->on_conflict = ReadConflictClause();
  } else if (Accept("UNIQUE")) {
    Accept("KEY");
    constraint->kind = Kind::kUnique;
    constraint->on_conflict = ReadConflictClause();
  } else if (Accept("CHECK")) {
    constraint->check = ReadParenthesizedStoredExpr();
  } else if (Is("REFERENCES")) {
    constraint->kind = Kind::kForeignKey;
    constraint->references = ReadReferences();
  } else {
    return false;
  }
  constraint->columns = Keep(&key, 1);
  return true;
}

bool Grammar::AcceptColumnOption(ast::ColumnDefinition* column) {
  if (Accept("NOT")) {
    Expect("NULL");
    column->not_null = true;
    column->on_null = ReadConflictClause();
  } else if (Accept("DEFAULT")) {
    column->default_value = ReadDefault();
  } else if (Accept("COLLATE")) {
    column->collation = ReadName("a collation");
  } else if (Accept("AUTOINCREMENT") || Accept("AUTO_INCREMENT")) {
    column->auto_increment = true;
  } else if (IsWord("BINARY")) {
    column->collation = {"utf8mb4_bin", token().span};
    Advance();
  } else if (IsWord("CHARACTER") || IsWord("CHARSET")) {
    if (!AcceptWord("CHARSET") && AcceptWord("CHARACTER")) Expect("SET");
    const ast::Name set = ReadName("a character set");
    // A character set brings its own default collation, whatever the table's is.
    if (column->collation.empty())
      column->collation = {SameName(set.text, "binary") ? "binary" : "utf8mb4_general_ci",
                           set.span};
  } else if (AcceptAnyWord({"COMMENT", "SRID"})) {
    ReadSettingValue();
  } else if (Is("ON", "UPDATE")) {
    LeaveOutOfDump("ON UPDATE CURRENT_TIMESTAMP is");
    Accept("ON", "UPDATE");
    ReadDefault();
  } else if (Is("AS") || IsWord("GENERATED")) {
    if (AcceptWord("GENERATED")) ExpectWord("ALWAYS");
    Expect("AS");
    column->formula = ReadParenthesizedStoredExpr();
    column->stored = !AcceptWord("VIRTUAL") && AcceptAnyWord({"STORED", "PERSISTENT"});
  } else if (Accept("NULL")) {
    ReadConflictClause();
  } else {
    return false;
  }
  return true;
}

ast::StoredExpr Grammar::ReadDefault() {
  const Lexer mark = Mark();
  const Dialect dialect = rules().dialect;
  const bool parenthesized = Is("(");
  const ast::Expr* expr = ReadOperand();
  RefuseParameters(expr->span);
  if (expr->kind == ast::ExprKind::kColumn && !parenthesized &&
      expr->As<ast::Column>().table.empty()) {
    const Value word = Value::Text(expr->As<ast::Column>().name.text);
    return {NewLiteral(word, expr->span), KeepText(QuoteStringIn(dialect, word.bytes())), dialect};
  }
  // MySQL's CURRENT_TIMESTAMP(6) asks for the fraction of the second.
  if (expr->kind == ast::ExprKind::kCall && !expr->operands.empty() &&
      SameName(expr->As<ast::Call>().name.text, "CURRENT_TIMESTAMP")) {
    auto* call = New<ast::Call>();
    call->name = {"strftime", expr->span};
    const auto arguments = Operands({NewLiteral(Value::Text("%Y-%m-%d %H:%M:%f"), expr->span)});
    return {Finish(call, ast::ExprKind::kCall, expr->span.offset, arguments),
            "(strftime('%Y-%m-%d %H:%M:%f'))", Dialect::kStandard};
  }
  return {expr, SqlSince(mark, dialect), dialect};
}

ast::StoredExpr Grammar::ReadStoredExpr() {
  const Lexer mark = Mark();
  const ast::Expr* expr = ReadExpr();
  RefuseParameters(expr->span);
  return {expr, SqlSince(mark, rules().dialect), rules().dialect};
}

ast::StoredExpr Grammar::ReadParenthesizedStoredExpr() {
  Expect("(");
  const ast::StoredExpr stored = ReadStoredExpr();
  Expect(")");
  return stored;
}

ast::OnConflict Grammar::ReadConflictClause() {
  return Accept("ON", "CONFLICT") ? ReadConflictAction() : ast::OnConflict::kUnstated;
}

}  // namespace minisql::syntax
