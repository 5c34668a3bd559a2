// The columns of keys and indexes, and what a foreign key refers to.

#include "base/limits.h"
#include "frontend/parser/grammar.h"

namespace minisql::syntax {

ast::References Grammar::ReadReferences() {
  Expect("REFERENCES");
  const ast::QualifiedName parent = ReadQualifiedName("a table name");
  ast::References references = {parent.database, parent.name};
  if (Is("(")) references.columns = ReadColumnNames();
  while (true) {
    if (Accept("ON", "DELETE")) {
      references.on_delete = ReadForeignKeyAction();
    } else if (Accept("ON", "UPDATE")) {
      references.on_update = ReadForeignKeyAction();
    } else if (Accept("ON", "INSERT")) {
      ReadForeignKeyAction();
    } else if (!Accept("MATCH")) {
      break;
    } else if (rules().stores_any_value) {
      // SQLite takes any word, and matches as SIMPLE does.
      ReadName("a kind of match");
    } else if (!AcceptAnyWord({"SIMPLE", "NONE"})) {
      FailUnsupported("MATCH FULL and MATCH PARTIAL are");
    }
  }
  AcceptDeferrable(&references.deferred);
  return references;
}

bool Grammar::AcceptDeferrable(bool* deferred) {
  const bool deferrable = Accept("DEFERRABLE");
  if (!deferrable && !Accept("NOT", "DEFERRABLE")) return false;
  if (!Accept("INITIALLY")) return true;
  if (Accept("DEFERRED")) {
    *deferred = deferrable;
  } else {
    Expect("IMMEDIATE");
  }
  return true;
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
    ast::KeyColumn column = ReadKeyColumn();
    if (Accept("COLLATE")) column.collation = ReadName("a collation");
    column.descending = !Accept("ASC") && Accept("DESC");
    if (is_primary_key && Accept("AUTOINCREMENT")) auto_increment_key_ = column.name;
    return column;
  });
  Expect(")");
  return columns;
}

ast::KeyColumn Grammar::ReadKeyColumn() {
  const Symbol next = Peek().symbol;
  // MySQL indexes only the first n characters of `name(n)`. Here the key is all of them.
  const bool has_prefix =
      next == "(" && Peek(2).kind == TokenKind::kNumber && Peek(3).symbol == ")";
  if (has_prefix || next == "," || next == ")" || next == "ASC" || next == "DESC" ||
      next == "AUTOINCREMENT" || (next == "COLLATE" && Peek(3).kind != TokenKind::kPunctuation) ||
      (next == "COLLATE" && (Peek(3).symbol == "," || Peek(3).symbol == ")"))) {
    if (IsName(token()) || token().symbol.is_reserved()) {
      const ast::Name name = ReadName("a column name");
      for (int i = 0; has_prefix && i < 3; ++i) Advance();
      return {name};
    }
  }
  const Lexer mark = Mark();
  const ast::Expr* const whole = ReadExpr();
  const ast::StoredExpr expression = {whole, SqlSince(mark, rules().dialect), rules().dialect};
  ast::KeyColumn column;
  const ast::Expr* inner = whole;
  if (inner->kind == ast::ExprKind::kCollate)
    column.collation = inner->As<ast::Collate>().collation;
  while (inner->kind == ast::ExprKind::kCollate) inner = inner->operands[0];
  if (inner->kind == ast::ExprKind::kColumn) {
    column.name = inner->As<ast::Column>().name;
  } else {
    column.expression = expression;
  }
  return column;
}

// MySQL's USING BTREE, COMMENT '...' and the like.
void Grammar::SkipIndexOptions() {
  while (true) {
    if (Accept("USING") || AcceptAnyWord({"COMMENT", "KEY_BLOCK_SIZE"})) {
      Accept("=");
      ReadSettingValue();
    } else if (!AcceptAnyWord({"VISIBLE", "INVISIBLE"})) {
      return;
    }
  }
}

}  // namespace minisql::syntax
