// The grammar of statements, on top of that of queries.

#ifndef MINISQL_FRONTEND_PARSER_GRAMMAR_H_
#define MINISQL_FRONTEND_PARSER_GRAMMAR_H_

#include <cstddef>
#include <cstdint>
#include <string_view>

#include "frontend/parser/ast.h"
#include "frontend/parser/query_grammar.h"
#include "frontend/parser/statement.h"

namespace minisql::syntax {

class Grammar : public QueryGrammar {
 public:
  using QueryGrammar::QueryGrammar;

  const ast::Statement* ReadStatement();
  // Semicolons may follow, and nothing else.
  void ReadEnd();

 private:
  using Body = decltype(ast::Statement::body);

  // change.cc
  void ReadQueryOrChange(Body* body);
  void ReadInsert(ast::Insert* insert);
  ast::Upsert ReadUpsert();
  void ReadUpdate(ast::Update* update);
  void ReadDelete(ast::Delete* deletion);
  ast::List<ast::Assignment> ReadAssignments();
  ast::OnConflict ReadConflictAction();
  ast::List<ast::ResultColumn> ReadReturning();

  // table.cc
  void ReadCreateTable(ast::CreateTable* table);
  void ReadTableOptions(ast::CreateTable* table);
  uint64_t ReadNextKey();
  bool AcceptMySqlOption();
  uint32_t ReadFanout();
  bool IsTableConstraint() const;
  void ReadTableConstraint(Items<ast::Constraint>* constraints);
  ast::ColumnDefinition ReadColumnDefinition(Items<ast::Constraint>* constraints);
  bool AcceptColumnOption(ast::ColumnDefinition* column);
  bool AcceptColumnConstraint(ast::ColumnDefinition* column, ast::Constraint* constraint);
  ast::StoredExpr ReadDefault();
  ast::StoredExpr ReadCheck();
  ast::References ReadReferences();
  ast::ForeignKeyAction ReadForeignKeyAction();
  ast::List<ast::KeyColumn> ReadKeyColumns(bool is_primary_key = false);
  void SkipIndexOptions();
  ast::Name ReadCollation();
  ast::OnConflict ReadConflictClause();
  void LeaveOutOfDump(std::string_view feature);

  // schema.cc
  void ReadCreate(Body* body);
  void SkipViewOptions();
  void ReadCreateIndex(ast::CreateIndex* index);
  void ReadCreateView(ast::CreateView* view);
  ast::Drop ReadDrop();
  ast::AlterTable ReadAlterTable();
  ast::Alteration ReadAlteration();
  bool AcceptIfNotExists();
  void RefuseOtherObjects();
  void RefuseParameters(Span span);

  // parser.cc
  bool IsQueryOrChange() const;
  void ReadBody(Body* body);
  void ReadRareStatement(Body* body);
  ast::Begin ReadBegin();
  ast::Rollback ReadRollback();
  ast::Show ReadShow();
  ast::Pragma ReadPragma();
  ast::SetItem ReadSetItem();
  ast::Variable ReadVariable();
  ast::LockTables ReadLockTables();
  ast::QualifiedName ReadOptionalTarget();

  // The column that `PRIMARY KEY (id AUTOINCREMENT)` named.
  ast::Name auto_increment_key_;
  std::string_view warning_;
};

}  // namespace minisql::syntax

#endif  // MINISQL_FRONTEND_PARSER_GRAMMAR_H_
