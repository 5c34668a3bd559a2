#ifndef MINISQL_FRONTEND_STATEMENTS_DEFINE_ALTERER_H_
#define MINISQL_FRONTEND_STATEMENTS_DEFINE_ALTERER_H_

#include <cstdint>
#include <optional>
#include <string_view>

#include "base/error.h"
#include "frontend/statements/define/schema_changes.h"

namespace minisql {

// Carries out one alteration of ALTER TABLE.
class Alterer {
 public:
  // All must outlive it.
  Alterer(Execution& execution, SchemaChanges& editor, const Table& table)
      : execution_(execution), editor_(editor), table_(&table) {}

  absl::Status Run(const ast::Alteration& alteration);

 private:
  catalog::SchemaChange& Add() { return editor_.Add(table_->name); }
  // Applies changes that concern no other table, and makes `table_` the result.
  absl::Status Apply();

  // alter.cc
  absl::Status AddConstraints(ast::List<ast::Constraint> constraints);
  absl::Status AddKey(const ast::Constraint& constraint);
  absl::Status AddCheck(const catalog::CheckConstraint& check);
  absl::Status DropConstraint(const ast::Name& name);
  absl::Status RenameTable(const ast::Name& new_name);

  // alter_column.cc
  absl::Status AddColumn(const ast::ColumnDefinition& column);
  absl::Status DropColumn(const ast::Name& name);
  absl::Status RenameColumn(const ast::Name& name, const ast::Name& new_name);
  absl::Status ChangeColumn(const ast::Alteration& alteration);
  // Gives the column what `column` says of a formula, and then its other rules.
  absl::Status Redefine(uint32_t number, catalog::Column definition,
                        const ast::ColumnDefinition& column);
  absl::Status Replace(uint32_t number, const catalog::Column& definition);
  // Brings what other rules took from the column up to date.
  absl::Status FollowColumn(uint32_t number, const catalog::Column& before);

  Execution& execution_;
  SchemaChanges& editor_;
  const Table* table_;
};

}  // namespace minisql

#endif  // MINISQL_FRONTEND_STATEMENTS_DEFINE_ALTERER_H_
