// Scripts for the write path. Every table has the same columns, all with few values:
//
//   k  the primary key: an integer that may be generated, or text
//   u  an integer, often unique
//   r  often refers to this table or an earlier one
//   s  at times does so too
//   v  an integer in no key

#include <fmt/core.h>

#include <algorithm>
#include <cstddef>
#include <string>
#include <utility>
#include <vector>

#include "absl/strings/str_join.h"
#include "fuzz/query/query_generator.h"
#include "fuzz/query/script.h"
#include "fuzz/query/terms.h"

namespace minisql::fuzz {
namespace {

using enum SqlType;

enum Column : size_t { kK, kU, kR, kS, kV };
constexpr size_t kManyRows = 1100;  // More than a batch holds.

class ChangeScriptGenerator {
 public:
  explicit ChangeScriptGenerator(Choices& choices) : choices_(choices) {}

  Script Generate() {
    has_two_paths_ = choices_.OneIn(4);
    is_large_ = choices_.OneIn(32);
    for (size_t count = 1 + choices_.Below(3); count > 0; --count) CreateTable();
    for (const Table& table : tables_) Fill(table);
    for (size_t left = is_large_ ? 8 : 40; left > 0 && !choices_.empty(); --left) {
      AddStatement();
      for (const Table& table : tables_) script_.push_back({"SELECT * FROM " + table.name, true});
    }
    return std::move(script_);
  }

 private:
  struct Table : Relation {
    std::vector<bool> is_unique;
    bool ignores_case = false;  // Of its key.
    // Its key has AUTOINCREMENT. In SQLite a skipped row uses up a value, and an updated key does
    // not, so such a table meets neither.
    bool has_sequence = false;
    // Whether deleting or changing one of its rows may change others of them.
    bool acts_on_itself = false;
    // Whether it does so with SET NULL. SQLite 3.40 then lets a row in without its parent, if the
    // statement may also replace a row or update one on a conflict.
    bool nulls_itself = false;
    // All of its foreign keys are deferred, or none. In SQLite 3.40 a row that one of them refuses
    // still counts against a deferred one, and the transaction can no longer commit.
    bool defers = false;

    bool has_text_key() const { return columns[kK].type == kText; }
  };

  // How often a row that is reached twice counts depends on which action comes first.
  void Change(std::string sql) {
    script_.push_back({.sql = std::move(sql), .is_counted = !has_two_paths_ && !adopts_});
  }

  std::string Value(SqlType type) {
    if (type == kText) return choices_.Of({"'a'", "'b'", "'c'", "'d'", "'e'", "'A'", "'B'", "'z'"});
    return choices_.Of({"1", "2", "3", "4", "5", "1", "2", "3", "6", "9", "0"});
  }

  std::string ValueOrNull(SqlType type) { return choices_.OneIn(5) ? "NULL" : Value(type); }

  std::string Check(const Term& column) {
    if (choices_.OneIn(5)) return " CHECK (" + column.sql + " IS NOT NULL)";
    if (column.type == kInt && choices_.OneIn(2)) {
      return " CHECK (" + column.sql +
             choices_.Of({" < 7)", " % 8 <> 7)", " IS NOT k)", " < v + 4)"});
    }
    return " CHECK (" + column.sql + " <> " + Value(column.type) + ")";
  }

  // These two add a column to `table`, and give its definition.

  std::string PlainColumn(const char* name, bool is_unique, Table* table) {
    table->columns.push_back({name, kInt, /*is_stored=*/true});
    table->is_unique.push_back(is_unique);
    std::string sql = fmt::format("{} INT{}", name, is_unique ? " UNIQUE" : "");
    if (choices_.OneIn(8)) sql += " NOT NULL";
    if (choices_.OneIn(3)) sql += " DEFAULT " + Value(kInt);
    return choices_.OneIn(6) ? sql + Check(table->columns.back()) : sql;
  }

  std::string ReferringColumn(const char* name, Table* table) {
    const bool to_itself = tables_.empty() || choices_.OneIn(5);
    // SQLite 3.40 heeds the case of letters when it asks whether a new row is its own parent.
    if (to_itself && table->ignores_case) return PlainColumn(name, /*is_unique=*/false, table);
    const Table& parent = to_itself ? *table : choices_.Of(tables_);
    size_t target = choices_.Below(to_itself ? kR : kS);
    if (!parent.is_unique[target]) target = kK;
    const Term column = {name, parent.columns[target].type, /*is_stored=*/true};
    const std::string reference =
        fmt::format(" REFERENCES {} ({})", parent.name, parent.columns[target].sql);
    table->columns.push_back(column);
    table->is_unique.push_back(!has_two_paths_ && choices_.OneIn(6));

    std::string sql = column.sql + (column.type == kText ? " TEXT" : " INT");
    if (column.type == kText && choices_.OneIn(3)) sql += " COLLATE NOCASE";
    if (table->is_unique.back()) sql += " UNIQUE";
    const bool has_default = choices_.OneIn(2);
    if (has_default) sql += " DEFAULT " + Value(column.type);
    // Whether an action fails must not depend on whether another has deleted its row first.
    const bool may_fail = !has_two_paths_;
    if (may_fail && choices_.OneIn(3)) sql += choices_.OneIn(4) ? " NOT NULL" : Check(column);
    sql += reference;
    for (const char* event : {" ON DELETE ", " ON UPDATE "}) {
      const std::string action =
          choices_.Of({"NO ACTION", "CASCADE", "CASCADE", "SET NULL", "SET DEFAULT", "RESTRICT"});
      if (action == "RESTRICT" && (to_itself || !may_fail)) continue;
      if (action == "SET DEFAULT" && !may_fail) continue;
      sql += event + action;
      adopts_ |= has_default && action == "SET DEFAULT";
      table->acts_on_itself |= to_itself && action != "NO ACTION";
      table->nulls_itself |= to_itself && action == "SET NULL";
    }
    return table->defers ? sql + " DEFERRABLE INITIALLY DEFERRED" : sql;
  }

  void CreateTable() {
    Table table;
    table.name = fmt::format("t{}", tables_.size());
    if (is_large_) table.cost = 11;
    table.columns = {{"k", !is_large_ && choices_.OneIn(5) ? kText : kInt, /*is_stored=*/true}};
    table.is_unique = {true};
    table.defers = choices_.OneIn(6);
    std::string sql = "CREATE TABLE " + table.name + " (k ";
    if (table.has_text_key()) {
      table.ignores_case = choices_.OneIn(2);
      sql += table.ignores_case ? "TEXT PRIMARY KEY COLLATE NOCASE" : "TEXT PRIMARY KEY";
    } else {
      table.has_sequence = !is_large_ && choices_.OneIn(6);
      sql += table.has_sequence ? "INTEGER PRIMARY KEY AUTOINCREMENT" : "INTEGER PRIMARY KEY";
      if (choices_.OneIn(3)) {
        sql += choices_.Of({" CHECK (k <> 8)", " CHECK (k < 9)", " CHECK (typeof(k) = 'integer')",
                            " CHECK (k IS NOT u)"});
      }
    }
    sql += ", " + PlainColumn("u", /*is_unique=*/choices_.OneIn(2), &table);
    const bool refers = tables_.empty() ? choices_.OneIn(3) : !choices_.OneIn(8);
    sql += ", " + (refers ? ReferringColumn("r", &table) : PlainColumn("r", false, &table));
    sql += ", " + (has_two_paths_ && !tables_.empty() ? ReferringColumn("s", &table)
                                                      : PlainColumn("s", false, &table));
    sql += ", " + PlainColumn("v", false, &table);
    // Or SQLite would keep a row number beside the key, and report it as the last one inserted.
    script_.push_back({sql + (table.has_text_key() ? ") WITHOUT ROWID" : ")")});
    if (choices_.OneIn(2)) {
      script_.push_back({fmt::format("CREATE INDEX {0}_index ON {0} ({1})", table.name,
                                     choices_.Of({"r", "r, v", "v", "s DESC"}))});
    }
    tables_.push_back(table);
  }

  // Row by row, since a broken foreign key fails the whole of a statement.
  void Fill(const Table& table) {
    if (is_large_) {
      Change(
          fmt::format("WITH n(i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n WHERE i < {}) "
                      "INSERT OR IGNORE INTO {} SELECT i, i, {}, NULL, i % 5 FROM n",
                      kManyRows, table.name, choices_.Of({"1", "i", "(i + 1) / 2"})));
    }
    for (size_t i = 0; i < 6; ++i) {
      std::string row =
          table.has_text_key() ? fmt::format("'{}'", "abcdeA"[i]) : std::to_string(i + 1);
      row += fmt::format(", {}", 1 + (choices_.OneIn(4) ? i + 1 : i));
      for (const Column at : {kR, kS, kV}) row += ", " + ValueOrNull(table.columns[at].type);
      Change("INSERT INTO " + table.name + " VALUES (" + row + ")");
    }
  }

  // Text is left out, since under NOCASE an expression may give either of two equal values.
  static Terms Integers(Terms columns) {
    std::erase_if(columns, [](const Term& column) { return column.type != kInt; });
    return columns;
  }

  // Its subqueries read earlier tables, which no change to `table` reaches.
  QueryGenerator QueriesFor(const Table& table) {
    std::vector<Relation> earlier;
    for (const Table* other = tables_.data(); other != &table; ++other) {
      earlier.push_back({other->name, Integers(other->columns), other->cost});
    }
    return {choices_, earlier, 2 * kSmallTableCost};
  }

  static Terms Scope(const Table& table) { return Integers(table.ColumnsAs(table.name)); }

  std::string Mode(const Table& table) {
    const std::string mode = choices_.Of({"", "", "OR IGNORE ", "OR REPLACE ", "OR ROLLBACK "});
    // If two rows give way and one acts on the other, it matters which goes first.
    const bool is_ordered = table.acts_on_itself && std::ranges::count(table.is_unique, true) > 1;
    return mode == "OR REPLACE " && (table.nulls_itself || is_ordered) ? "" : mode;
  }

  std::string Returning(const Table& table) {
    if (!choices_.OneIn(3)) return "";
    // In RETURNING, SQLite 3.40 converts what is compared with a column as if it were the key.
    if (table.has_text_key() || choices_.OneIn(2)) return " RETURNING *";
    Terms scope = Scope(table);
    for (Term& column : scope) column.is_stored = false;
    return " RETURNING k, " + QueriesFor(table).Expr(kInt, scope, 2);
  }

  // Gives the names of the columns, and then their rows.
  std::string Rows(const Table& table) {
    if (!table.has_text_key() && choices_.OneIn(24)) return "DEFAULT VALUES";
    std::vector<size_t> given;
    std::vector<std::string> names;
    for (size_t at = 0; at < table.columns.size(); ++at) {
      const bool is_needed = at == kK ? table.has_text_key() : at == kV;
      if (!is_needed && choices_.OneIn(4)) continue;
      given.push_back(at);
      names.push_back(table.columns[at].sql);
    }
    const bool selects = choices_.OneIn(5);
    std::vector<std::string> rows(selects ? 1 : 1 + choices_.Below(3));
    // The actions of a replaced row would change a later table while SQLite reads it.
    const Table& source = tables_[choices_.Below(&table - tables_.data() + 1)];
    for (std::string& row : rows) {
      for (const size_t at : given) {
        const SqlType type = table.columns[at].type;
        const Term& read = choices_.Of(source.columns);
        if (!row.empty()) row += ", ";
        if (at == kK && type == kText) {
          row += Value(type);
        } else if (selects && read.type == type) {
          row += "source." + read.sql;
        } else if (at == kU && choices_.OneIn(2)) {
          row += std::to_string(7 + choices_.Below(9));
        } else {
          row += ValueOrNull(type);
        }
      }
    }
    const std::string columns = "(" + absl::StrJoin(names, ", ") + ") ";
    if (!selects) return columns + "VALUES (" + absl::StrJoin(rows, "), (") + ")";
    return fmt::format("{}SELECT {} FROM {} AS source WHERE true ORDER BY source.k LIMIT {}",
                       columns, rows[0], source.name, is_large_ ? kManyRows : 3);
  }

  // Whether a key can take a computed value depends on the order of the rows.
  std::string Assignments(const Table& table, const Terms& scope, bool is_one_row) {
    size_t at = choices_.Among({kV, kK, kK, kU, kR, kR, kS});
    if (at == kK && table.has_sequence) at = kU;
    const Term& column = table.columns[at];
    const auto computed = [&] { return "abs(" + QueriesFor(table).Expr(kInt, scope, 2) + ") % 7"; };
    std::string sql = " SET " + column.sql + " = ";
    if (at == kK) {
      sql += Value(column.type);
    } else if (column.type == kInt && (is_one_row || !table.is_unique[at]) && choices_.OneIn(2)) {
      sql += computed();
    } else {
      sql += ValueOrNull(column.type);
    }
    return at != kV && choices_.OneIn(4) ? sql + ", v = " + computed() : sql;
  }

  std::string Upsert(const Table& table) {
    if (choices_.OneIn(5)) return " ON CONFLICT DO NOTHING";
    const std::string target =
        table.is_unique[kU] && choices_.OneIn(2) ? " ON CONFLICT (u)" : " ON CONFLICT (k)";
    if (table.nulls_itself || choices_.OneIn(5)) return target + " DO NOTHING";
    Terms scope = Scope(table);
    for (Term column : Integers(table.ColumnsAs("excluded"))) {
      column.is_stored = false;
      scope.push_back(column);
    }
    const std::string sql = target + " DO UPDATE" + Assignments(table, scope, /*is_one_row=*/true);
    return choices_.OneIn(4) ? sql + " WHERE " + QueriesFor(table).Condition(scope, 1) : sql;
  }

  void Insert(const Table& table) {
    std::string mode = Mode(table);
    if (mode == "OR IGNORE " && table.has_sequence) mode.clear();
    std::string sql = "INSERT " + mode + "INTO " + table.name + " " + Rows(table);
    if (!table.has_sequence && !sql.ends_with("DEFAULT VALUES") && choices_.OneIn(3)) {
      sql += Upsert(table);
    }
    Change(sql + Returning(table));
  }

  std::string OneRow(const Table& table) { return " WHERE k = " + Value(table.columns[kK].type); }

  std::string SomeRows(const Table& table) {
    return choices_.OneIn(6) ? "" : " WHERE " + QueriesFor(table).Condition(Scope(table), 1);
  }

  void Update(const Table& table) {
    std::string sql = "UPDATE ";
    if (table.acts_on_itself || choices_.OneIn(2)) {
      const std::string mode = Mode(table);
      sql += (mode == "OR REPLACE " && table.acts_on_itself ? "" : mode) + table.name;
      sql += Assignments(table, Scope(table), /*is_one_row=*/true);
      sql += OneRow(table);
    } else if (!table.has_text_key() && !table.has_sequence && choices_.OneIn(3)) {
      // No key moves onto one that is yet to move.
      const size_t shift = is_large_ ? kManyRows : 2 + choices_.Below(5);
      sql += fmt::format("{}{} SET k = k + {} WHERE k < {}", choices_.Of({"", "OR IGNORE "}),
                         table.name, shift, shift);
    } else {
      sql += table.name + Assignments(table, Scope(table), /*is_one_row=*/false);
      sql += SomeRows(table);
    }
    Change(sql + Returning(table));
  }

  void Delete(const Table& table) {
    const bool is_one_row = table.acts_on_itself || choices_.OneIn(2);
    const std::string sql =
        "DELETE FROM " + table.name + (is_one_row ? OneRow(table) : SomeRows(table));
    Change(sql + Returning(table));
  }

  void AddStatement() {
    const Table& table = choices_.Of(tables_);
    const size_t choice = choices_.Below(16);
    if (choice < 7) return Insert(table);
    if (choice < 12) return Update(table);
    if (choice < 14) return Delete(table);
    AddTransactionControl(choices_, &script_);
  }

  Choices& choices_;
  std::vector<Table> tables_;
  // Whether a table may have two foreign keys, so that one change can reach a row twice.
  bool has_two_paths_ = false;
  // Whether an action may give a row another parent, through which it can be reached again.
  bool adopts_ = false;
  bool is_large_ = false;
  Script script_;
};

}  // namespace

Script GenerateChangeScript(Choices& choices) { return ChangeScriptGenerator(choices).Generate(); }

}  // namespace minisql::fuzz
