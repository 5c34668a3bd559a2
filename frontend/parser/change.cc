// INSERT, UPDATE and DELETE.

#include <utility>

#include "base/limits.h"
#include "frontend/parser/grammar.h"

namespace minisql::syntax {

// Only what follows a WITH clause tells which statement it belongs to.
void Grammar::ReadQueryOrChange(Body* body) {
  const size_t start = offset();
  const ast::With with = ReadWith();
  if (Is("INSERT") || Is("REPLACE")) {
    ReadInsert(&body->emplace<ast::Insert>(ast::Insert{.with = with}));
  } else if (Is("UPDATE")) {
    ReadUpdate(&body->emplace<ast::Update>(ast::Update{.with = with}));
  } else if (Is("DELETE")) {
    ReadDelete(&body->emplace<ast::Delete>(ast::Delete{.with = with}));
  } else {
    *body = ast::Query{ReadSelectAfter(with, start)};
  }
}

ast::OnConflict Grammar::ReadConflictAction() {
  if (Accept("ABORT")) return ast::OnConflict::kAbort;
  if (Accept("FAIL")) return ast::OnConflict::kFail;
  if (Accept("IGNORE")) return ast::OnConflict::kIgnore;
  if (Accept("REPLACE")) return ast::OnConflict::kReplace;
  if (Accept("ROLLBACK")) return ast::OnConflict::kRollback;
  FailExpecting("ABORT, FAIL, IGNORE, REPLACE or ROLLBACK");
  return ast::OnConflict::kUnstated;
}

void Grammar::ReadInsert(ast::Insert* insert) {
  if (!Accept("INSERT") || Is("IGNORE") || Accept("OR")) insert->on_conflict = ReadConflictAction();
  Expect("INTO");
  insert->table = ReadQualifiedName("a table name");
  if (Accept("AS")) insert->alias = ReadName("an alias");
  if (Is("(") && !Is("(", "SELECT")) insert->columns = ReadColumnNames();

  if (Accept("DEFAULT")) {
    Expect("VALUES");
  } else if (IsSelect() || Is("(")) {
    const ast::Select* select = ReadSelect();
    if (select->cores.size() == 1 && select->with.empty() && select->order_by.empty() &&
        select->limit == nullptr) {
      insert->rows = select->cores[0].values;
    }
    if (insert->rows.empty()) insert->select = select;
  } else {
    FailExpecting("VALUES or SELECT");
  }

  Items<ast::Upsert> upserts;
  while (Is("ON")) {
    if (!upserts.empty() && upserts.back().target.empty()) {
      FailSyntax(upserts.back().span, "only the last ON CONFLICT may leave out its columns");
    }
    upserts.push_back(ReadUpsert());
  }
  insert->upserts = Keep(upserts);
  insert->returning = ReadReturning();
}

ast::Upsert Grammar::ReadUpsert() {
  const size_t start = offset();
  ast::Upsert upsert;
  Expect("ON");
  if (IsWord("DUPLICATE")) {
    FailUnsupported("ON DUPLICATE KEY UPDATE is", "write ON CONFLICT DO UPDATE SET");
  }
  Expect("CONFLICT");
  if (Is("(")) {
    upsert.target = ReadKeyColumns();
    upsert.target_where = ReadWhere();
  }
  Expect("DO");
  if (Accept("UPDATE")) {
    upsert.assignments = ReadAssignments();
    upsert.where = ReadWhere();
  } else if (!Accept("NOTHING")) {
    FailExpecting("NOTHING or UPDATE");
  }
  upsert.span = SpanFrom(start);
  return upsert;
}

ast::List<ast::Assignment> Grammar::ReadAssignments() {
  Expect("SET");
  Items<ast::Assignment> assignments;
  do {
    if (!Is("(")) {
      const ast::Name column = ReadName("a column name");
      Expect("=");
      assignments.push_back({column, ReadExpr()});
      continue;
    }
    const ast::List<ast::Name> columns = ReadColumnNames();
    Expect("=");
    const ast::Expr* row = ReadExpr();
    if (row->kind == ast::ExprKind::kSubquery) {
      const auto width = static_cast<uint32_t>(columns.size());
      for (uint32_t i = 0; i < width; ++i) assignments.push_back({columns[i], row, i, width});
      continue;
    }
    const ast::ExprList values = row->kind == ast::ExprKind::kRow ? row->operands : Operands({row});
    if (values.size() != columns.size()) {
      Fail(row->span, Error(ErrorCode::kSyntax, "{} columns are given {} values", columns.size(),
                            values.size()));
      break;
    }
    for (size_t i = 0; i < columns.size(); ++i) assignments.push_back({columns[i], values[i]});
  } while (Accept(","));
  return Keep(assignments);
}

void Grammar::ReadUpdate(ast::Update* update) {
  Expect("UPDATE");
  if (Accept("OR")) update->on_conflict = ReadConflictAction();
  update->table = ReadQualifiedName("a table name");
  AcceptAlias(&update->alias);
  ReadIndexChoice(&update->rows);
  update->assignments = ReadAssignments();
  update->from = ReadFrom();
  update->returning = ReadRowChoice(&update->rows);
}

void Grammar::ReadDelete(ast::Delete* deletion) {
  Expect("DELETE");
  Expect("FROM");
  deletion->table = ReadQualifiedName("a table name");
  // Without AS, a stray word would pass for an alias, and every row would go.
  if (Is("AS") || (IsName(token()) && Peek().symbol == "WHERE")) AcceptAlias(&deletion->alias);
  ReadIndexChoice(&deletion->rows);
  deletion->returning = ReadRowChoice(&deletion->rows);
}

void Grammar::ReadIndexChoice(ast::RowChoice* rows) {
  if (Accept("INDEXED", "BY")) {
    rows->indexed_by = ReadName("an index name");
  } else {
    rows->not_indexed = Accept("NOT", "INDEXED");
  }
}

ast::List<ast::ResultColumn> Grammar::ReadRowChoice(ast::RowChoice* rows) {
  rows->where = ReadWhere();
  const ast::List<ast::ResultColumn> returning = ReadReturning();
  if (Accept("ORDER", "BY")) {
    rows->order_by = CommaList(kMaxColumns, "terms in ORDER BY", [&] { return ReadOrderTerm(); });
    if (!Is("LIMIT")) FailExpecting("LIMIT");
  }
  if (Accept("LIMIT")) {
    rows->limit = ReadExpr();
    if (Accept("OFFSET")) {
      rows->offset = ReadExpr();
    } else if (Accept(",")) {
      rows->offset = std::exchange(rows->limit, ReadExpr());
    }
  }
  return returning;
}

ast::List<ast::ResultColumn> Grammar::ReadReturning() {
  if (in_trigger_ && Is("RETURNING")) FailSyntax(token().span, "a trigger cannot return rows");
  if (!Accept("RETURNING")) return {};
  return ReadResultColumns();
}

}  // namespace minisql::syntax
