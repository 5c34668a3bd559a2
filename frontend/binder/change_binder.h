#ifndef MINISQL_FRONTEND_BINDER_CHANGE_BINDER_H_
#define MINISQL_FRONTEND_BINDER_CHANGE_BINDER_H_

#include <cstdint>
#include <memory>
#include <span>
#include <string_view>

#include "frontend/binder/binder.h"
#include "frontend/binder/change.h"
#include "frontend/parser/statement.h"

namespace minisql::bound {

// Binds one INSERT, UPDATE or DELETE.
class ChangeBinder : public Binder {
 public:
  using Binder::Bind;
  using Binder::Binder;

  absl::StatusOr<Change*> Bind(const ast::Insert& insert);
  absl::StatusOr<Change*> Bind(const ast::Update& update);
  absl::StatusOr<Change*> Bind(const ast::Delete& removal);

  // Changes that no text spells out.

  // DELETE FROM `table`. With `columns`, its rows also have all columns, as those of an UPDATE do.
  Change* BindAllRows(const Database& database, const Table& table, bool columns = false);
  // A change of the rows that match given ones. Each given row has a value for each of `matches`,
  // and then the new values of `columns`. With no columns it is a DELETE.
  absl::StatusOr<Change*> BindMatchingRows(const Database& database, const Table& table,
                                           std::span<const Match> matches,
                                           std::span<const uint32_t> columns);
  // An UPDATE of all rows that only computes anew these generated columns, and those that depend
  // on them.
  absl::StatusOr<Change*> BindRecomputation(const Database& database, const Table& table,
                                            std::span<const uint32_t> columns);

  // Readies the change that was just bound to go one row at a time: its rows come in the order of
  // their keys, and Change::values_of_row is set if each row alone decides its values.
  absl::Status BindRowByRow(Change& change);

  // What stands for the view in a change, and for its triggers' NEW and OLD.
  absl::StatusOr<std::shared_ptr<const Table>> TableOf(const View& view, const Database& database,
                                                       Span span);
  // It must outlive a change of a view.
  std::shared_ptr<const Table> view_table() const { return view_table_; }

 private:
  // What INSERT, UPDATE and DELETE all say.
  struct ChangeClauses {
    ast::With with;
    const ast::QualifiedName& table;
    const ast::Name& alias;
    ast::OnConflict on_conflict;
    ast::List<ast::ResultColumn> returning;
  };

  // bind_change.cc
  absl::StatusOr<Change*> BindChange(Change::Kind kind, const ChangeClauses& clauses);
  absl::Status BindReturning(const ChangeClauses& clauses, Change& change);
  // A column that a statement gives a value.
  absl::StatusOr<uint32_t> ResolveTarget(const Table& table, const ast::Name& name) const;
  // Gives the values, and in `columns` what they are for.
  absl::StatusOr<Exprs> BindAssignments(ast::List<ast::Assignment> list, const Table& table,
                                        Scope& scope, std::span<const uint32_t>* columns);
  // Adds the generated columns that depend on `columns`, and a NULL for each.
  absl::Status AddDependents(const Table& table, NodeList<uint32_t>* columns,
                             NodeList<const Expr*>* values);
  absl::Status BindChangedRows(const ChangeClauses& clauses, const ast::Source* from,
                               const ast::RowChoice& rows, ast::List<ast::Assignment> assignments,
                               Change& change);
  absl::Status BindOrderAndLimit(const ast::RowChoice& rows, Scope& scope, Select& select);
  // Begins Change::rows with the table and its key, and ends it with the rest of the result.
  Scope OpenChangedRows(Change& change, std::string_view alias, ast::With with);
  void FinishChangedRows(Change& change, const Scope& scope, Exprs values, bool with_columns);

  // bind_implied_change.cc
  const Expr* MatchTerm(const Source& stored, const Match& match, Slot given);

  // bind_insert.cc
  absl::Status BindInsertedColumns(const ast::Insert& insert, size_t given, Change& change);
  absl::Status BindCells(const ast::Insert& insert, Change& change);
  absl::StatusOr<Upsert> BindUpsert(const ast::Insert& insert, const ast::Upsert& from,
                                    const Change& change);
  // The number of the unique index that the clause names.
  absl::StatusOr<uint32_t> FindConflictTarget(const ast::Insert& insert, const ast::Upsert& upsert,
                                              const Change& change);

  const ast::Update* update_ = nullptr;
  std::string_view changed_database_;
  std::shared_ptr<const Table> view_table_;
  Select* view_rows_ = nullptr;
  // What OpenChangedRows() made of the table.
  Source* target_ = nullptr;
};

}  // namespace minisql::bound

#endif  // MINISQL_FRONTEND_BINDER_CHANGE_BINDER_H_
