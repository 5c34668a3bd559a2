// The syntax tree of statements. The rules at the top of ast.h hold here too.
//
// The parser drops only what changes no result, such as MySQL's ENGINE, CHARSET and COMMENT. Who
// runs a statement must honour every field here, or refuse it.

#ifndef MINISQL_FRONTEND_PARSER_STATEMENT_H_
#define MINISQL_FRONTEND_PARSER_STATEMENT_H_

#include <cstdint>
#include <optional>
#include <string_view>
#include <variant>

#include "frontend/parser/ast.h"
#include "frontend/parser/dialect.h"

namespace minisql::ast {

// Nothing but white space, comments and semicolons, or a statement that a dump can do without.
struct Empty {};

struct Query {
  const Select* select = nullptr;
};

// Changes.

// INSERT OR ..., UPDATE OR ... and a constraint's ON CONFLICT. REPLACE INTO is kReplace, and
// INSERT IGNORE is kIgnore.
enum class OnConflict : uint8_t { kUnstated, kAbort, kFail, kIgnore, kReplace, kRollback };

// An expression that the schema keeps. It has no parameters.
struct StoredExpr {
  const Expr* expr = nullptr;
  std::string_view sql;                  // As typed, with no comments: fit for ParseExpression().
  Dialect dialect = Dialect::kStandard;  // That of `sql`.
};

// It has either a name or an expression.
struct KeyColumn {
  Name name;
  bool descending = false;
  Name collation;
  StoredExpr expression;  // With its COLLATE, if it has one.
};

// `SET (a, b) = (1, 2)` gives two.
struct Assignment {
  Name column;
  const Expr* value = nullptr;
  // In `SET (a, b) = (SELECT ...)` each has the subquery, and takes one `part` of its `width`.
  uint32_t part = 0;
  uint32_t width = 1;
};

// Which rows an UPDATE or DELETE changes.
struct RowChoice {
  Name indexed_by;
  bool not_indexed = false;
  const Expr* where = nullptr;
  List<OrderTerm> order_by;  // Only with a limit.
  const Expr* limit = nullptr;
  const Expr* offset = nullptr;
};

// ON CONFLICT (target) DO ...
struct Upsert {
  Span span;
  List<KeyColumn> target;  // Empty for any conflict.
  const Expr* target_where = nullptr;
  List<Assignment> assignments;  // Empty for DO NOTHING.
  const Expr* where = nullptr;   // Of DO UPDATE.
};

// A plain VALUES list is in `rows`, and any other source in `select`. DEFAULT VALUES has neither.
struct Insert {
  With with;
  OnConflict on_conflict = OnConflict::kUnstated;
  QualifiedName table;
  Name alias;
  List<Name> columns;
  List<ExprList> rows;  // Of one length, which is not 0.
  const Select* select = nullptr;
  List<Upsert> upserts;
  List<ResultColumn> returning;
};

struct Update {
  With with;
  OnConflict on_conflict = OnConflict::kUnstated;
  QualifiedName table;
  Name alias;
  List<Assignment> assignments;
  const Source* from = nullptr;
  RowChoice rows;
  List<ResultColumn> returning;
};

// Also TRUNCATE TABLE.
struct Delete {
  With with;
  QualifiedName table;
  Name alias;
  RowChoice rows;
  List<ResultColumn> returning;
};

// The schema.

enum class ForeignKeyAction : uint8_t { kNoAction, kRestrict, kCascade, kSetNull, kSetDefault };

struct References {
  Name database;
  Name table;
  List<Name> columns;  // Empty for its primary key.
  ForeignKeyAction on_delete = ForeignKeyAction::kNoAction;
  ForeignKeyAction on_update = ForeignKeyAction::kNoAction;
  bool deferred = false;  // DEFERRABLE INITIALLY DEFERRED.
};

// One that is written on a column arrives as if it were written on the table, with that column in
// `columns`.
struct Constraint {
  // kIndex is MySQL's inline KEY or INDEX. There its name need be unique only within the table.
  enum class Kind : uint8_t { kPrimaryKey, kUnique, kCheck, kForeignKey, kIndex };

  Kind kind = Kind::kCheck;
  Span span;
  Name name;
  List<KeyColumn> columns;
  OnConflict on_conflict = OnConflict::kUnstated;
  StoredExpr check;
  References references;
};

struct ColumnDefinition {
  Name name;
  TypeName type;
  bool not_null = false;
  OnConflict on_null = OnConflict::kUnstated;  // NOT NULL ON CONFLICT ...
  bool auto_increment = false;                 // AUTOINCREMENT or AUTO_INCREMENT.
  StoredExpr default_value;                    // A bare or double-quoted word arrives as a string.
  Name collation;      // MySQL's BINARY after a type, and CHARACTER SET binary, arrive as one.
  StoredExpr formula;  // [GENERATED ALWAYS] AS (...).
  bool stored = false;
  Span span;
};

// It has either columns or a query.
struct CreateTable {
  QualifiedName table;
  bool temporary = false;
  bool if_not_exists = false;
  List<ColumnDefinition> columns;
  List<Constraint> constraints;  // In the order of the text.
  const Select* as_select = nullptr;
  bool without_rowid = false;
  bool strict = false;
  Name collation;              // MySQL's default for its columns.
  std::string_view typed_sql;  // The statement as SQLite would keep it, in a dialect that does.
  uint32_t fanout = 0;         // WITH (fanout = N): 3 or more. 0 if unstated.
  std::optional<uint64_t> next_auto_increment;  // MySQL's table option AUTO_INCREMENT=N, to 2^63.
};

struct CreateIndex {
  QualifiedName index;
  Name table;
  bool unique = false;
  bool if_not_exists = false;
  List<KeyColumn> columns;
  StoredExpr where;
  uint32_t fanout = 0;
  std::string_view typed_sql;
};

struct CreateView {
  QualifiedName view;
  bool temporary = false;
  bool if_not_exists = false;
  bool or_replace = false;
  List<Name> columns;
  const Select* select = nullptr;  // It has no parameters.
  std::string_view sql;  // Of `select`, as typed, with no comments: fit for ParseSelect().
  Dialect dialect = Dialect::kStandard;  // That of `sql`.
  std::string_view typed_sql;
};

struct CreateTrigger {
  enum class Timing : uint8_t { kBefore, kAfter, kInsteadOf };
  enum class Event : uint8_t { kInsert, kUpdate, kDelete };
  // It has no parameters and no RETURNING.
  using Step = std::variant<Query, Insert, Update, Delete>;

  QualifiedName trigger;
  bool temporary = false;
  bool if_not_exists = false;
  Timing timing = Timing::kBefore;
  Event event = Event::kInsert;
  List<Name> columns;  // Of UPDATE OF.
  QualifiedName table;
  const Expr* when = nullptr;
  List<Step> steps;
  std::string_view sql;  // The statement, without TEMP, IF NOT EXISTS and its database.
};

struct CreateDatabase {
  Name name;
  bool if_not_exists = false;
};

struct Drop {
  enum class Kind : uint8_t { kTable, kIndex, kView, kDatabase, kTrigger };

  Kind kind = Kind::kTable;
  bool if_exists = false;
  List<QualifiedName> names;  // Several only for tables and views.
  Name on_table;              // DROP INDEX i ON t.
};

struct Alteration {
  enum class Kind : uint8_t {
    kAddColumn,       // `column`, and the `constraints` written on it.
    kDropColumn,      // `name`.
    kRenameColumn,    // `name`, `new_name`.
    kRenameTable,     // `new_name`.
    kAddConstraint,   // One in `constraints`.
    kDropConstraint,  // `name`. Also DROP FOREIGN KEY, DROP CHECK and DROP INDEX.
    kChangeColumn,    // `name` becomes `column`, with `constraints`: MODIFY and CHANGE.
    kSetType,         // ALTER COLUMN `name`. It gets that part of `column`, as do the next two.
    kSetDefault,
    kSetNotNull,
    kSetNextKey,  // AUTO_INCREMENT = `next_key`.
  };

  Kind kind = Kind::kAddColumn;
  Name name;
  Name new_name;
  ColumnDefinition column;
  List<Constraint> constraints;
  uint64_t next_key = 0;
  std::string_view typed_sql;  // Of `column`, as in CreateTable.
};

struct AlterTable {
  QualifiedName table;
  List<Alteration> alterations;  // Without those that change nothing, such as DISABLE KEYS.
};

// Transactions.

// Also START TRANSACTION.
struct Begin {
  bool immediate = false;  // IMMEDIATE or EXCLUSIVE: take the write lock now.
};
struct Commit {};
struct Rollback {
  Name savepoint;
};
struct Savepoint {
  Name name;
};
struct Release {
  Name savepoint;
};

// The connection.

struct Use {
  Name database;
};

struct Attach {
  const Expr* file = nullptr;
  const Expr* name = nullptr;
};
struct Detach {
  const Expr* name = nullptr;
};

struct Show {
  // DESCRIBE t is kColumns. SHOW CREATE VIEW and SHOW CREATE INDEX are kCreateTable.
  enum class Kind : uint8_t {
    kDatabases,
    kTables,
    kIndexes,
    kColumns,
    kCreateTable,
    kCreateTrigger,
    kSchema,
    kFullSchema
  };

  Kind kind = Kind::kTables;
  QualifiedName table;  // Optional for kIndexes. For kTables, only its database may be set.
};

// `PRAGMA name`, `PRAGMA name = value` or `PRAGMA name(value)`.
struct Pragma {
  Name database;
  Name name;
  std::optional<Value> value;  // A word, such as ON or a table's name, is text.
  Span value_span;
};

// `@name` is the user's. `name`, `@@name`, `SESSION name` and `@@SESSION.name` are settings.
struct Variable {
  Name name;
  bool is_user = false;
};

struct SetItem {
  Variable target;  // SET NAMES utf8 sets "names", and so does SET CHARACTER SET utf8.
  Variable source;  // If it has no name or is NULL, the source is `value`.
  Value value;      // A word, such as ON or utf8, is text. TRUE and FALSE are 1 and 0.
  Span value_span;
};

struct Set {
  List<SetItem> items;
};

// LOCK TABLES and UNLOCK TABLES, which MySQL's dumps put around their rows.
struct LockTables {
  List<QualifiedName> tables;  // None for UNLOCK.
};

// Upkeep.

struct Vacuum {
  const Expr* into = nullptr;
};
struct Reindex {
  QualifiedName target;  // A table, an index, or nothing for all.
};
struct Analyze {
  QualifiedName target;
};

// EXPLAIN QUERY PLAN is kPlan. Only Query, Insert, Update and Delete are explained.
enum class Explain : uint8_t { kNo, kPlan, kAnalyze };

struct Statement {
  std::variant<Empty, Query, Insert, Update, Delete, CreateTable, CreateIndex, CreateView,
               CreateTrigger, CreateDatabase, Drop, AlterTable, Begin, Commit, Rollback, Savepoint,
               Release, Use, Attach, Detach, Show, Pragma, Set, LockTables, Vacuum, Reindex,
               Analyze>
      body;
  Explain explain = Explain::kNo;
  Dialect dialect = Dialect::kStandard;  // The one it was parsed in.
  Span span;                             // From its first token to its last, without the semicolon.
  // By Parameter::index: ":name", "@name" or "$name" with its sign, or empty for `?` and `?3`.
  List<std::string_view> parameters;
  // For the user: what of a MySQL dump was left out so that its rows can load.
  std::string_view warning;
};

}  // namespace minisql::ast

#endif  // MINISQL_FRONTEND_PARSER_STATEMENT_H_
