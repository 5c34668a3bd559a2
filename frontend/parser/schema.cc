// CREATE, DROP and ALTER. table.cc has the inside of a table's definition.

#include <utility>

#include "frontend/parser/grammar.h"

namespace minisql::syntax {

void Grammar::ReadCreate(Body* body) {
  const Span replace = token().span;
  const bool or_replace = Accept("OR", "REPLACE");
  SkipViewOptions();
  const bool temporary = Accept("TEMP") || Accept("TEMPORARY");
  RefuseOtherObjects();
  if (Accept("VIEW")) {
    return ReadCreateView(&body->emplace<ast::CreateView>(
        ast::CreateView{.temporary = temporary, .or_replace = or_replace}));
  }
  if (or_replace) {
    Fail(replace, Error(ErrorCode::kUnsupported, "OR REPLACE is supported only for views"));
  }
  if (Accept("TABLE")) {
    ReadCreateTable(&body->emplace<ast::CreateTable>(ast::CreateTable{.temporary = temporary}));
  } else if (temporary) {
    FailExpecting("TABLE or VIEW");
  } else if (Is("UNIQUE") || Is("INDEX")) {
    ReadCreateIndex(&body->emplace<ast::CreateIndex>(ast::CreateIndex{}));
  } else if (Accept("DATABASE") || Accept("SCHEMA")) {
    const bool if_not_exists = AcceptIfNotExists();
    *body = ast::CreateDatabase{ReadName("a database name"), if_not_exists};
    while (AcceptMySqlOption()) {
    }
  } else {
    FailExpecting("TABLE, INDEX, VIEW or DATABASE");
  }
}

// MySQL's ALGORITHM=UNDEFINED DEFINER=`root`@`localhost` SQL SECURITY DEFINER.
void Grammar::SkipViewOptions() {
  if (AcceptWord("ALGORITHM")) {
    Expect("=");
    ReadSettingValue();
  }
  if (AcceptWord("DEFINER")) {
    Expect("=");
    ReadSettingValue();
    if (Accept("@") || Is(TokenKind::kParameter)) Advance();
  }
  if (AcceptWord("SQL")) {
    ExpectWord("SECURITY");
    ReadSettingValue();
  }
}

void Grammar::RefuseOtherObjects() {
  constexpr std::pair<std::string_view, std::string_view> kObjects[] = {
      {"TRIGGER", "triggers are"},
      {"VIRTUAL", "virtual tables are"},
      {"MATERIALIZED", "materialized views are"},
      {"PROCEDURE", "stored procedures are"},
      {"FUNCTION", "stored functions are"},
      {"EVENT", "events are"},
      {"SEQUENCE", "sequences are"},
      {"TYPE", "user-defined types are"},
      {"DOMAIN", "user-defined types are"},
      {"FULLTEXT", "full-text indexes are"},
      {"SPATIAL", "spatial indexes are"},
      {"ROLE", "roles are"},
  };
  for (const auto& [word, feature] : kObjects) {
    if (IsWord(word)) FailUnsupported(feature);
  }
  if (IsWord("USER")) {
    FailUnsupported("CREATE, ALTER and DROP USER are", "users are the rows of the table sys");
  }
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
  if (Is("WHERE")) FailUnsupported("partial indexes are");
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
  if (Is("WITH")) FailUnsupported("WITH CHECK OPTION is", "views are read-only");
}

ast::Drop Grammar::ReadDrop() {
  using Kind = ast::Drop::Kind;
  ast::Drop drop;
  RefuseOtherObjects();
  if (Accept("INDEX")) {
    drop.kind = Kind::kIndex;
  } else if (Accept("VIEW")) {
    drop.kind = Kind::kView;
  } else if (Accept("DATABASE") || Accept("SCHEMA")) {
    drop.kind = Kind::kDatabase;
  } else if (!Accept("TABLE")) {
    FailExpecting("TABLE, INDEX, VIEW or DATABASE");
  }
  drop.if_exists = Accept("IF", "EXISTS");
  if (drop.kind == Kind::kTable || drop.kind == Kind::kView) {
    drop.names = CommaList([&] { return ReadQualifiedName("a name"); });
  } else {
    const ast::QualifiedName name = drop.kind == Kind::kIndex
                                        ? ReadQualifiedName("an index name")
                                        : ast::QualifiedName{.name = ReadName("a database name")};
    drop.names = Keep(&name, 1);
  }
  if (drop.kind == Kind::kIndex && Accept("ON")) drop.on_table = ReadName("a table name");
  if (Is("CASCADE")) FailUnsupported("DROP ... CASCADE is", "drop what depends on it first");
  return drop;
}

ast::AlterTable Grammar::ReadAlterTable() {
  RefuseOtherObjects();
  if (Is("DATABASE") || Is("VIEW")) FailUnsupported("ALTER DATABASE and ALTER VIEW are");
  Expect("TABLE");
  ast::AlterTable alter = {.table = ReadQualifiedName("a table name")};
  if (AcceptAnyWord({"DISABLE", "ENABLE"})) {
    ExpectWord("KEYS");
  } else {
    alter.alterations = CommaList([&] { return ReadAlteration(); });
  }
  return alter;
}

ast::Alteration Grammar::ReadAlteration() {
  using Kind = ast::Alteration::Kind;
  ast::Alteration alteration;
  if (Accept("ADD")) {
    Items<ast::Constraint> constraints;
    if (IsTableConstraint()) {
      alteration.kind = Kind::kAddConstraint;
      ReadTableConstraint(&constraints);
      if (constraints.empty()) FailUnsupported("full-text and spatial indexes are");
    } else {
      Accept("COLUMN");
      alteration.column = ReadColumnDefinition(&constraints);
      if (Is("FIRST") || IsWord("AFTER")) {
        FailUnsupported("FIRST and AFTER are", "a new column goes last");
      }
    }
    alteration.constraints = Keep(constraints);
  } else if (Accept("DROP")) {
    if (Is("PRIMARY")) FailUnsupported("dropping a primary key is");
    const bool is_constraint = Accept("CONSTRAINT") || Accept("FOREIGN", "KEY") ||
                               Accept("CHECK") || Accept("INDEX") ||
                               (IsName(Peek()) && Accept("KEY"));
    if (!is_constraint) Accept("COLUMN");
    alteration.kind = is_constraint ? Kind::kDropConstraint : Kind::kDropColumn;
    alteration.name = ReadName(is_constraint ? "a constraint name" : "a column name");
  } else if (Accept("RENAME")) {
    alteration.kind = Kind::kRenameTable;
    if (!Accept("TO") && !Accept("AS")) {
      Accept("COLUMN");
      alteration.kind = Kind::kRenameColumn;
      alteration.name = ReadName("a column name");
      Expect("TO");
    }
    alteration.new_name = ReadName("the new name");
  } else if (Is("ALTER") || IsWord("MODIFY") || IsWord("CHANGE")) {
    FailUnsupported("changing a column's definition is", "add a new column and drop the old one");
  } else {
    FailExpecting("ADD, DROP or RENAME");
  }
  return alteration;
}

}  // namespace minisql::syntax
