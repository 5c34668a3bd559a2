// ALTER TABLE.

#include "frontend/parser/grammar.h"

namespace minisql::syntax {

using Kind = ast::Alteration::Kind;

ast::AlterTable Grammar::ReadAlterTable() {
  if (Is("DATABASE") || Is("VIEW")) FailUnsupported("ALTER DATABASE and ALTER VIEW are");
  Expect("TABLE");
  const ast::QualifiedName table = ReadQualifiedName("a table name");
  Items<ast::Alteration> alterations;
  do {
    if (ast::Alteration one; ReadAlteration(&one)) alterations.push_back(one);
  } while (Accept(","));
  return {table, Keep(alterations)};
}

bool Grammar::ReadAlteration(ast::Alteration* alteration) {
  if (Accept("ADD")) return ReadAddition(alteration);
  if (Accept("DROP")) {
    if (Is("PRIMARY")) FailUnsupported("dropping a primary key is");
    const bool is_constraint = Accept("CONSTRAINT") || Accept("FOREIGN", "KEY") ||
                               Accept("CHECK") || Accept("INDEX") ||
                               (IsName(Peek()) && Accept("KEY"));
    if (!is_constraint) Accept("COLUMN");
    alteration->kind = is_constraint ? Kind::kDropConstraint : Kind::kDropColumn;
    alteration->name = ReadName(is_constraint ? "a constraint name" : "a column name");
  } else if (Accept("RENAME")) {
    alteration->kind = Kind::kRenameTable;
    if (!Accept("TO") && !Accept("AS")) {
      Accept("COLUMN");
      alteration->kind = Kind::kRenameColumn;
      alteration->name = ReadName("a column name");
      Expect("TO");
    }
    alteration->new_name = ReadName("the new name");
  } else if (Accept("ALTER")) {
    ReadAlterColumn(alteration);
  } else if (const bool renames = IsWord("CHANGE"); AcceptAnyWord({"MODIFY", "CHANGE"})) {
    Accept("COLUMN");
    alteration->kind = Kind::kChangeColumn;
    if (renames) alteration->name = ReadName("a column name");
    ReadAlteredColumn(alteration);
    if (!renames) alteration->name = alteration->column.name;
  } else if (AcceptAnyWord({"DISABLE", "ENABLE"})) {
    ExpectWord("KEYS");
    return false;
  } else {
    if (!Is("AUTO_INCREMENT") && !AcceptMySqlOption())
      FailExpecting("ADD, DROP, RENAME, ALTER, MODIFY or CHANGE");
    while (true) {
      if (Accept("AUTO_INCREMENT")) {
        Accept("=");
        *alteration = {.kind = Kind::kSetNextKey, .next_key = ReadNextKey()};
      } else if (!AcceptMySqlOption()) {
        return alteration->kind == Kind::kSetNextKey;
      }
    }
  }
  return true;
}

bool Grammar::ReadAddition(ast::Alteration* alteration) {
  if (!IsTableConstraint()) {
    Accept("COLUMN");
    ReadAlteredColumn(alteration);
    return true;
  }
  Items<ast::Constraint> constraints;
  ReadTableConstraint(&constraints);
  *alteration = {.kind = Kind::kAddConstraint, .constraints = Keep(constraints)};
  return !constraints.empty();
}

void Grammar::ReadAlteredColumn(ast::Alteration* alteration) {
  Items<ast::Constraint> constraints;
  alteration->column = ReadColumnDefinition(&constraints);
  alteration->typed_sql = TypedSql("", alteration->column.name);
  alteration->constraints = Keep(constraints);
  if (Is("FIRST") || IsWord("AFTER")) {
    FailUnsupported("FIRST and AFTER are", "a column keeps its place, and a new one goes last");
  }
}

void Grammar::ReadAlterColumn(ast::Alteration* alteration) {
  Accept("COLUMN");
  ast::ColumnDefinition& column = alteration->column;
  alteration->name = column.name = ReadName("a column name");
  const bool sets = Accept("SET");
  const bool drops = !sets && Accept("DROP");
  if ((sets || drops) && Accept("DEFAULT")) {
    alteration->kind = Kind::kSetDefault;
    if (sets) column.default_value = ReadDefault();
  } else if ((sets || drops) && Accept("NOT", "NULL")) {
    alteration->kind = Kind::kSetNotNull;
    column.not_null = sets;
  } else if (!drops && (!sets || AcceptWord("DATA")) && AcceptWord("TYPE")) {
    alteration->kind = Kind::kSetType;
    column.type = ReadTypeName();
    if (Accept("COLLATE")) column.collation = ReadName("a collation");
    if (Is("USING")) FailUnsupported("USING is", "UPDATE the values first");
  } else {
    FailExpecting("TYPE, or SET or DROP and then DEFAULT or NOT NULL");
  }
}

}  // namespace minisql::syntax
