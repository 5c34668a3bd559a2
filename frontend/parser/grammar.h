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
  // The statement is one of a dump that is left out whole. The failure only stopped the reading.
  bool left_out() const { return left_out_; }
  const ast::TypeName* ReadWholeTypeName();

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
  void ReadIndexChoice(ast::RowChoice* rows);
  // From WHERE to LIMIT. Gives what RETURNING lists.
  ast::List<ast::ResultColumn> ReadRowChoice(ast::RowChoice* rows);
  ast::List<ast::ResultColumn> ReadReturning();

  // table.cc
  void ReadCreateTable(ast::CreateTable* table);
  void ReadTableOptions(ast::CreateTable* table);
  uint64_t ReadNextKey();
  bool AcceptMySqlOption(ast::Name* collation = nullptr);
  uint32_t ReadFanout();
  bool IsTableConstraint() const;
  void ReadTableConstraint(Items<ast::Constraint>* constraints);
  ast::ColumnDefinition ReadColumnDefinition(Items<ast::Constraint>* constraints);
  bool AcceptColumnOption(ast::ColumnDefinition* column);
  bool AcceptColumnConstraint(ast::ColumnDefinition* column, ast::Constraint* constraint);
  ast::StoredExpr ReadDefault();
  ast::StoredExpr ReadStoredExpr();
  ast::StoredExpr ReadParenthesizedStoredExpr();
  ast::OnConflict ReadConflictClause();

  // keys.cc
  ast::References ReadReferences();
  ast::ForeignKeyAction ReadForeignKeyAction();
  // Sets `*deferred` if a DEFERRABLE clause is there.
  bool AcceptDeferrable(bool* deferred);
  ast::List<ast::KeyColumn> ReadKeyColumns(bool is_primary_key = false);
  ast::KeyColumn ReadKeyColumn();
  void SkipIndexOptions();

  // alter.cc
  ast::AlterTable ReadAlterTable();
  // Returns false for one that changes nothing.
  bool ReadAlteration(ast::Alteration* alteration);
  bool ReadAddition(ast::Alteration* alteration);
  void ReadAlteredColumn(ast::Alteration* alteration);
  void ReadAlterColumn(ast::Alteration* alteration);

  // trigger.cc
  void ReadCreateTrigger(ast::CreateTrigger* trigger);
  ast::CreateTrigger::Step ReadTriggerStep();

  // left_out.cc
  void LeaveOutOfDump(std::string_view feature);
  void Warn(std::string_view warning);
  // These come after the statement's `verb`. They read a statement of MySQL's that is left out, or
  // refuse one by name, or else read nothing.
  bool AcceptOtherObject(std::string_view verb);
  bool AcceptMySqlTrigger(bool has_definer);
  bool AcceptServerStatement();
  // Leaves out all the rest of the text, which starts with the name of a `kind` of thing.
  void LeaveOutRoutine(std::string_view verb, std::string_view kind);
  void SkipStatement();

  // schema.cc
  void ReadCreate(Body* body);
  // Returns whether a DEFINER was among them.
  bool SkipViewOptions();
  void ReadCreateIndex(ast::CreateIndex* index);
  void ReadCreateView(ast::CreateView* view);
  ast::Drop ReadDrop();
  bool AcceptIfNotExists();
  // `start` and the text from `name` on, in a dialect that keeps typed SQL.
  std::string_view TypedSql(std::string_view start, const ast::Name& name);
  void RefuseParameters(Span span);

  // parser.cc
  bool IsQueryOrChange() const;
  void ReadBody(Body* body);
  void ReadRareStatement(Body* body);
  ast::Begin ReadBegin();
  void SkipTransactionName();
  ast::Vacuum ReadVacuum();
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
  bool left_out_ = false;
};

}  // namespace minisql::syntax

#endif  // MINISQL_FRONTEND_PARSER_GRAMMAR_H_
