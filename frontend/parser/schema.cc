// CREATE and DROP. table.cc and trigger.cc have the insides of those definitions.

#include <string>

#include "frontend/parser/grammar.h"

namespace minisql::syntax {

void Grammar::ReadCreate(Body* body) {
  const Span replace = token().span;
  const bool or_replace = Accept("OR", "REPLACE");
  const bool has_definer = SkipViewOptions();
  const bool temporary = Accept("TEMP") || Accept("TEMPORARY");
  if (AcceptOtherObject("CREATE") || AcceptMySqlTrigger(has_definer)) return;
  if (Accept("VIEW")) {
    return ReadCreateView(&body->emplace<ast::CreateView>(
        ast::CreateView{.temporary = temporary, .or_replace = or_replace}));
  }
  if (or_replace) {
    Fail(replace, Error(ErrorCode::kUnsupported, "OR REPLACE is supported only for views"));
  }
  if (Accept("TABLE")) {
    ReadCreateTable(&body->emplace<ast::CreateTable>(ast::CreateTable{.temporary = temporary}));
  } else if (Accept("TRIGGER")) {
    ReadCreateTrigger(
        &body->emplace<ast::CreateTrigger>(ast::CreateTrigger{.temporary = temporary}));
  } else if (temporary) {
    FailExpecting("TABLE, VIEW or TRIGGER");
  } else if (Is("UNIQUE") || Is("INDEX")) {
    ReadCreateIndex(&body->emplace<ast::CreateIndex>(ast::CreateIndex{}));
  } else if (Accept("DATABASE") || Accept("SCHEMA")) {
    const bool if_not_exists = AcceptIfNotExists();
    *body = ast::CreateDatabase{ReadName("a database name"), if_not_exists};
    while (AcceptMySqlOption()) {
    }
  } else {
    FailExpecting("TABLE, INDEX, VIEW, TRIGGER or DATABASE");
  }
}

// MySQL's ALGORITHM=UNDEFINED DEFINER=`root`@`localhost` SQL SECURITY DEFINER.
bool Grammar::SkipViewOptions() {
  if (AcceptWord("ALGORITHM")) {
    Expect("=");
    ReadSettingValue();
  }
  const bool has_definer = AcceptWord("DEFINER");
  if (has_definer) {
    Expect("=");
    ReadSettingValue();
    Accept("(", ")");
    if (Accept("@") || Is(TokenKind::kParameter)) Advance();
  }
  if (AcceptWord("SQL")) {
    ExpectWord("SECURITY");
    ReadSettingValue();
  }
  return has_definer;
}

std::string_view Grammar::TypedSql(std::string_view start, const ast::Name& name) {
  if (!rules().keeps_typed_sql || failed()) return "";
  return KeepText(std::string(start).append(TextOf(SpanFrom(name.span.offset))));
}

void Grammar::RefuseParameters(Span span) {
  if (!parameters_.empty()) FailSyntax(span, "the schema cannot hold a parameter");
}

bool Grammar::AcceptIfNotExists() {
  if (!Accept("IF", "NOT")) return false;
  Expect("EXISTS");
  return true;
}

void Grammar::ReadCreateIndex(ast::CreateIndex* index) {
  index->unique = Accept("UNIQUE");
  Expect("INDEX");
  index->if_not_exists = AcceptIfNotExists();
  index->index = ReadQualifiedName("an index name");
  SkipIndexOptions();
  Expect("ON");
  const ast::QualifiedName table = ReadQualifiedName("a table name");
  index->table = table.name;
  if (index->index.database.empty()) index->index.database = table.database;
  if (!table.database.empty() && !SameName(table.database.text, index->index.database.text)) {
    FailSyntax(table.database.span, "an index is in the database of its table");
  }
  SkipIndexOptions();
  index->columns = ReadKeyColumns();
  SkipIndexOptions();
  index->fanout = ReadFanout();
  if (Accept("WHERE")) index->where = ReadStoredExpr();
  RefuseParameters(index->index.name.span);
  index->typed_sql =
      TypedSql(index->unique ? "CREATE UNIQUE INDEX " : "CREATE INDEX ", index->index.name);
}

void Grammar::ReadCreateView(ast::CreateView* view) {
  view->if_not_exists = AcceptIfNotExists();
  view->view = ReadQualifiedName("a view name");
  if (Is("(")) view->columns = ReadColumnNames();
  Expect("AS");
  const Lexer mark = Mark();
  view->select = ReadSelect();
  view->dialect = rules().dialect;
  view->sql = SqlSince(mark, view->dialect);
  RefuseParameters(view->select->span);
  view->typed_sql = TypedSql("CREATE VIEW ", view->view.name);
  if (Is("WITH")) {
    LeaveOutOfDump("WITH CHECK OPTION is");
    SkipStatement();
  }
}

ast::Drop Grammar::ReadDrop() {
  using Kind = ast::Drop::Kind;
  ast::Drop drop;
  if (Accept("TRIGGER")) {
    drop.kind = Kind::kTrigger;
  } else if (Accept("INDEX")) {
    drop.kind = Kind::kIndex;
  } else if (Accept("VIEW")) {
    drop.kind = Kind::kView;
  } else if (Accept("DATABASE") || Accept("SCHEMA")) {
    drop.kind = Kind::kDatabase;
  } else if (!Accept("TABLE") && !Accept("TEMPORARY", "TABLE")) {
    FailExpecting("TABLE, INDEX, VIEW, TRIGGER or DATABASE");
  }
  drop.if_exists = Accept("IF", "EXISTS");
  if (drop.kind == Kind::kTable || drop.kind == Kind::kView) {
    drop.names = CommaList([&] { return ReadQualifiedName("a name"); });
  } else {
    const ast::QualifiedName name = drop.kind != Kind::kDatabase
                                        ? ReadQualifiedName("a name")
                                        : ast::QualifiedName{.name = ReadName("a database name")};
    drop.names = Keep(&name, 1);
  }
  if (drop.kind == Kind::kIndex && Accept("ON")) drop.on_table = ReadName("a table name");
  if (Is("CASCADE")) FailUnsupported("DROP ... CASCADE is", "drop what depends on it first");
  return drop;
}

}  // namespace minisql::syntax
