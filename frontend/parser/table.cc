// CREATE TABLE: columns, constraints and options.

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
      FailUnsupported("partitions are");
    } else if (!AcceptWord("STRICT") && !AcceptMySqlOption()) {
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
bool Grammar::AcceptMySqlOption() {
  const bool after_default = Accept("DEFAULT");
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
                             "TRANSACTIONAL",    "TYPE"})) {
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
    return Peek().symbol == "KEY" || Peek().symbol == "INDEX";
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
  if (IsWord("FULLTEXT") || IsWord("SPATIAL")) {
    LeaveOutOfDump("full-text and spatial indexes are");
    while (IsName(token()) || Is("INDEX")) Advance();
    ReadKeyColumns();
    return SkipIndexOptions();
  }

  if (Accept("CHECK")) {
    constraint.check = ReadCheck();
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
    } else if (!AcceptColumnOption(&column)) {
      if (!constraint.name.empty()) FailExpecting("a constraint");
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
    constraint->check = ReadCheck();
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
    column->collation = ReadCollation();
  } else if (Accept("AUTOINCREMENT") || Accept("AUTO_INCREMENT")) {
    column->auto_increment = true;
  } else if (AcceptWord("CHARACTER")) {
    Expect("SET");
    ReadSettingValue();
  } else if (AcceptAnyWord({"CHARSET", "COMMENT"})) {
    ReadSettingValue();
  } else if (Is("ON", "UPDATE")) {
    LeaveOutOfDump("ON UPDATE CURRENT_TIMESTAMP is");
    Accept("ON", "UPDATE");
    ReadDefault();
  } else if (Is("AS") || IsWord("GENERATED")) {
    FailUnsupported("generated columns are", "compute the value in a view");
  } else {
    return Accept("NULL");
  }
  return true;
}

// Refusing such a table would cost a dump's user all of its rows.
void Grammar::LeaveOutOfDump(std::string_view feature) {
  if (!rules().leaves_out_table_features) return FailUnsupported(feature);
  const std::string warning = std::string(feature) + " not supported, and left out";
  if (warning_.find(warning) != std::string_view::npos) return;
  warning_ = KeepText(warning_.empty() ? warning : std::string(warning_) + "; " + warning);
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

ast::StoredExpr Grammar::ReadCheck() {
  Expect("(");
  const Lexer mark = Mark();
  const ast::Expr* expr = ReadExpr();
  const ast::StoredExpr check = {expr, SqlSince(mark, rules().dialect), rules().dialect};
  RefuseParameters(expr->span);
  Expect(")");
  return check;
}

ast::References Grammar::ReadReferences() {
  Expect("REFERENCES");
  ast::References references = {.table = ReadName("a table name")};
  if (Is(".")) FailUnsupported("foreign keys into another database are");
  if (Is("(")) references.columns = ReadColumnNames();
  while (true) {
    if (Accept("ON", "DELETE")) {
      references.on_delete = ReadForeignKeyAction();
    } else if (Accept("ON", "UPDATE")) {
      references.on_update = ReadForeignKeyAction();
    } else if (Accept("MATCH")) {
      if (!AcceptAnyWord({"SIMPLE", "NONE"})) FailUnsupported("MATCH FULL and MATCH PARTIAL are");
    } else {
      break;
    }
  }
  const bool deferrable = Accept("DEFERRABLE");
  if ((deferrable || Accept("NOT", "DEFERRABLE")) && Accept("INITIALLY")) {
    if (Accept("DEFERRED")) {
      references.deferred = deferrable;
    } else {
      Expect("IMMEDIATE");
    }
  }
  return references;
}

ast::ForeignKeyAction Grammar::ReadForeignKeyAction() {
  if (Accept("CASCADE")) return ast::ForeignKeyAction::kCascade;
  if (Accept("RESTRICT")) return ast::ForeignKeyAction::kRestrict;
  if (Accept("SET", "NULL")) return ast::ForeignKeyAction::kSetNull;
  if (Accept("SET", "DEFAULT")) return ast::ForeignKeyAction::kSetDefault;
  if (!Accept("NO", "ACTION")) {
    FailExpecting("CASCADE, RESTRICT, SET NULL, SET DEFAULT or NO ACTION");
  }
  return ast::ForeignKeyAction::kNoAction;
}

ast::List<ast::KeyColumn> Grammar::ReadKeyColumns(bool is_primary_key) {
  Expect("(");
  const auto columns = CommaList(kMaxColumns, "columns in a key", [&] {
    if (Is("(") || Is("CASE")) FailUnsupported("indexes on expressions are");
    ast::KeyColumn column = {.name = ReadName("a column name")};
    // MySQL indexes only the first n characters of `name(n)`. Here the key is all of them.
    if (Is("(") && Peek().kind == TokenKind::kNumber && Peek(2).symbol == ")") {
      for (int i = 0; i < 3; ++i) Advance();
    }
    if (Is(TokenKind::kPunctuation) && !Is(",") && !Is(")") && !Is(";")) {
      FailUnsupported("indexes on expressions are");
    }
    if (Accept("COLLATE")) column.collation = ReadName("a collation");
    column.descending = !Accept("ASC") && Accept("DESC");
    if (is_primary_key && Accept("AUTOINCREMENT")) auto_increment_key_ = column.name;
    return column;
  });
  Expect(")");
  return columns;
}

// MySQL's USING BTREE and COMMENT '...'.
void Grammar::SkipIndexOptions() {
  while (Accept("USING") || AcceptAnyWord({"COMMENT", "KEY_BLOCK_SIZE"})) {
    Accept("=");
    ReadSettingValue();
  }
}

ast::Name Grammar::ReadCollation() {
  const ast::Name name = ReadName("a collation");
  const std::string folded = FoldName(name.text);
  const bool is_default = folded == "binary" || folded.ends_with("_bin") ||
                          folded.ends_with("_ci") || folded.ends_with("_cs");
  return is_default ? ast::Name() : name;
}

ast::OnConflict Grammar::ReadConflictClause() {
  return Accept("ON", "CONFLICT") ? ReadConflictAction() : ast::OnConflict::kUnstated;
}

}  // namespace minisql::syntax
