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

// Nothing but white space, comments and semicolons.
struct Empty {};

struct Query {
  const Select* select = nullptr;
};

// Changes.

// INSERT OR ..., UPDATE OR ... and a constraint's ON CONFLICT. REPLACE INTO is kReplace, and
// INSERT IGNORE is kIgnore.
enum class OnConflict : uint8_t { kUnstated, kAbort, kFail, kIgnore, kReplace, kRollback };

// `SET (a, b) = (1, 2)` gives two.
struct Assignment {
  Name column;
  const Expr* value = nullptr;
};

// ON CONFLICT (target) DO ...
struct Upsert {
  Span span;
  List<Name> target;             // Empty for any conflict.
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
  const Expr* where = nullptr;
  List<ResultColumn> returning;
};

// Also TRUNCATE TABLE.
struct Delete {
  With with;
  QualifiedName table;
  Name alias;
  const Expr* where = nullptr;
  List<ResultColumn> returning;
};

// The schema.

// An expression that the schema keeps. It has no parameters.
struct StoredExpr {
  const Expr* expr = nullptr;
  std::string_view sql;                  // As typed, with no comments: fit for ParseExpression().
  Dialect dialect = Dialect::kStandard;  // That of `sql`.
};

struct KeyColumn {
  Name name;
  bool descending = false;
  Name collation;
};

enum class ForeignKeyAction : uint8_t { kNoAction, kRestrict, kCascade, kSetNull, kSetDefault };

struct References {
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
  Name collation;  // Empty for BINARY, and for MySQL's collations such as utf8mb4_bin.
};

// It has either columns or a query. STRICT is dropped, since every table is.
struct CreateTable {
  QualifiedName table;
  bool temporary = false;
  bool if_not_exists = false;
  List<ColumnDefinition> columns;
  List<Constraint> constraints;  // In the order of the text.
  const Select* as_select = nullptr;
  bool without_rowid = false;
  uint32_t fanout = 0;                          // WITH (fanout = N): 3 or more. 0 if unstated.
  std::optional<uint64_t> next_auto_increment;  // MySQL's table option AUTO_INCREMENT=N, to 2^63.
};

// The parser refuses partial indexes and indexes on expressions.
struct CreateIndex {
  QualifiedName index;
  Name table;
  bool unique = false;
  bool if_not_exists = false;
  List<KeyColumn> columns;
  uint32_t fanout = 0;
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
};

struct CreateDatabase {
  Name name;
  bool if_not_exists = false;
};

struct Drop {
  enum class Kind : uint8_t { kTable, kIndex, kView, kDatabase };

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
  };

  Kind kind = Kind::kAddColumn;
  Name name;
  Name new_name;
  ColumnDefinition column;
  List<Constraint> constraints;
};

struct AlterTable {
  QualifiedName table;
  List<Alteration> alterations;  // None for MySQL's DISABLE KEYS and ENABLE KEYS.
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

struct Show {
  // DESCRIBE t is kColumns. SHOW CREATE VIEW and SHOW CREATE INDEX are kCreateTable.
  enum class Kind : uint8_t { kDatabases, kTables, kIndexes, kColumns, kCreateTable, kSchema };

  Kind kind = Kind::kTables;
  QualifiedName table;  // Optional for kIndexes. For kTables, only its database may be set.
};

// `PRAGMA name`, `PRAGMA name = value` or `PRAGMA name(value)`.
struct Pragma {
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
  Variable source;  // If it has no name, the source is `value`.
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

struct Vacuum {};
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
               CreateDatabase, Drop, AlterTable, Begin, Commit, Rollback, Savepoint, Release, Use,
               Show, Pragma, Set, LockTables, Vacuum, Reindex, Analyze>
      body;
  Explain explain = Explain::kNo;
  Dialect dialect = Dialect::kStandard;  // The one it was parsed in.
  Span span;                             // From its first token to its last, without the semicolon.
  // By Parameter::index: ":name", "@name" or "$name" with its sign, or empty for `?` and `?3`.
  List<std::string_view> parameters;
  // For the user: what of a MySQL dump's table was left out so that its rows can load.
  std::string_view warning;
};

}  // namespace minisql::ast

#endif  // MINISQL_FRONTEND_PARSER_STATEMENT_H_
