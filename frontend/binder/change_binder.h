#ifndef MINISQL_FRONTEND_BINDER_CHANGE_BINDER_H_
#define MINISQL_FRONTEND_BINDER_CHANGE_BINDER_H_

#include <cstdint>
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
  // An UPDATE that is driven by given rows. Each has a value for each of `matches`, and then the
  // new values of `columns` for all rows that match those.
  Change* BindMatchingRows(const Database& database, const Table& table,
                           std::span<const Match> matches, std::span<const uint32_t> columns);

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
  // Gives the values, and in `columns` what they are for.
  absl::StatusOr<Exprs> BindAssignments(ast::List<ast::Assignment> list, const Table& table,
                                        Scope& scope, std::span<const uint32_t>* columns);
  absl::Status BindChangedRows(const ChangeClauses& clauses, const ast::Source* from,
                               const ast::Expr* where, ast::List<ast::Assignment> assignments,
                               Change& change);
  // Begins Change::rows with the table and its key, and ends it with the rest of the result.
  Scope OpenChangedRows(Change& change, std::string_view alias, ast::With with);
  void FinishChangedRows(Change& change, const Scope& scope, Exprs values, bool with_columns);

  // bind_insert.cc
  absl::Status BindInsertedColumns(const ast::Insert& insert, size_t given, Change& change);
  absl::Status BindCells(const ast::Insert& insert, Change& change);
  absl::StatusOr<Upsert> BindUpsert(const ast::Insert& insert, const ast::Upsert& from,
                                    const Table& table);
};

}  // namespace minisql::bound

#endif  // MINISQL_FRONTEND_BINDER_CHANGE_BINDER_H_
