#include <fmt/core.h>

#include <algorithm>
#include <bit>
#include <cstddef>
#include <string>
#include <utility>
#include <vector>

#include "fuzz/query/query_generator.h"
#include "fuzz/query/script.h"
#include "fuzz/query/terms.h"

namespace minisql::fuzz {
namespace {

using enum SqlType;

// Of a table's rows, those that are written out or come from a query.
constexpr size_t kMaxRows = 18;
constexpr int kDepth = 3;
constexpr Cost kStatementBudget = 14;

const char* NameOf(SqlType type) {
  // SQLite 3.40 does not find the least integer by a float that equals it, if the key is INTEGER.
  constexpr const char* kNames[] = {"INTEGER", "FLOAT", "TEXT", "BIGINT", "FLOAT"};
  return kNames[static_cast<size_t>(type)];
}

class QueryScriptGenerator {
 public:
  explicit QueryScriptGenerator(Choices& choices) : choices_(choices) {}

  Script Generate() {
    has_extremes_ = choices_.OneIn(3);
    for (size_t count = 1 + choices_.Below(3); count > 0; --count) CreateTable();
    size_t statements = 40;
    for (Table& table : tables_) {
      for (size_t count = choices_.OneIn(16) ? 0 : 2 + choices_.Below(4); count > 0; --count) {
        InsertValues(table, "OR IGNORE ");
      }
      if (choices_.OneIn(8)) AddColumn(table);
      for (size_t count = choices_.Below(3); count > 0; --count) CreateIndex(table);
      if (table.computed_rows > 0) InsertComputedRows(table);
      if (table.computed_rows > 1000) statements = 16;
    }
    if (choices_.OneIn(2)) CreateView();
    if (tables_[0].computed_rows > 0 && choices_.OneIn(2)) QuerySelfJoin(tables_[0]);
    for (; !choices_.empty() && statements > 0; --statements) AddStatement();
    for (const Table& table : tables_) script_.push_back({"SELECT * FROM " + table.name, true});
    return std::move(script_);
  }

 private:
  struct Table : Relation {
    size_t key_columns = 0;       // They come first.
    std::vector<bool> is_unique;  // Whether each column is, or has been, in a unique key.
    size_t rows_inserted = 0;
    size_t computed_rows = 0;  // They come on top, and x0 tells them apart.
    bool is_parent = false;
  };

  void Add(std::string sql) { script_.push_back({std::move(sql)}); }

  QueryGenerator Queries(Cost budget) {
    std::vector<Relation> relations(tables_.begin(), tables_.end());
    relations.insert(relations.end(), views_.begin(), views_.end());
    return {choices_, relations, budget};
  }

  // While SQLite changes a table, its subqueries may see that table half changed.
  QueryGenerator QueriesBeside(const Table& changed) {
    std::vector<Relation> others;
    for (const Table& table : tables_) {
      if (&table != &changed && !changed.is_parent) others.push_back(table);
    }
    return {choices_, others, kStatementBudget - changed.cost};
  }

  std::string Literal(SqlType type) { return QueryGenerator(choices_, {}, 0).Literal(type); }

  SqlType ColumnType() {
    if (has_extremes_ && !choices_.OneIn(3)) return choices_.Among({kExtremeInt, kExtremeFloat});
    return choices_.Among({kInt, kInt, kInt, kFloat, kText, kText});
  }

  void CreateTable() {
    Table table;
    table.name = fmt::format("t{}", tables_.size());
    table.key_columns = choices_.Below(3);
    if (tables_.empty() && choices_.OneIn(3)) {
      // The larger size is more than a batch holds.
      table.computed_rows =
          choices_.OneIn(3) ? 1020 + choices_.Below(1100) : 100 + choices_.Below(300);
      table.cost = std::bit_width(table.computed_rows);
    }
    std::string sql = "CREATE TABLE " + table.name + " (";
    for (size_t i = 0, count = 2 + choices_.Below(3); i < count; ++i) {
      const SqlType type = ColumnType();
      const Term column = {fmt::format("x{}", i), type, /*is_stored=*/true};
      table.columns.push_back(column);
      table.is_unique.push_back(i < table.key_columns);
      sql += (i == 0 ? "" : ", ") + column.sql + " " + NameOf(type);
      sql += i < table.key_columns ? " NOT NULL" : ColumnConstraint(&table);
    }
    if (table.key_columns == 1) sql += ", PRIMARY KEY (x0)";
    if (table.key_columns == 2) sql += ", PRIMARY KEY (x0, x1" + choices_.Of({")", " DESC)"});
    Add(sql + ")");
    tables_.push_back(table);
  }

  std::string ColumnConstraint(Table* table) {
    const Term& column = table->columns.back();
    switch (choices_.Below(12)) {
      case 8:
        table->is_unique.back() = true;
        return " UNIQUE";
      case 9:
        return " NOT NULL";
      case 10:
        return " CHECK (" + column.sql + " <> " + Literal(column.type) + ")";
      case 11:
        if (tables_.empty() || tables_[0].key_columns != 1 || tables_[0].is_parent ||
            tables_[0].columns[0].type != column.type) {
          return "";
        }
        tables_[0].is_parent = true;
        table->is_unique.back() = true;  // So that it is only ever set to a constant.
        return " REFERENCES t0" + choices_.Of({"", " ON DELETE CASCADE", " ON DELETE SET NULL"});
      default:
        return "";
    }
  }

  void AddColumn(Table& table) {
    const SqlType type = ColumnType();
    table.columns.push_back({fmt::format("x{}", table.columns.size()), type, /*is_stored=*/true});
    table.is_unique.push_back(false);
    Add(fmt::format("ALTER TABLE {} ADD {} {} DEFAULT {}", table.name, table.columns.back().sql,
                    NameOf(type), Literal(type)));
  }

  // The value of a column in computed row i. A prime factor shuffles the values.
  std::string ComputedValue(const Table& table, size_t at) {
    std::string value = "i * " + choices_.Of({"1", "7919", "7919"});
    value +=
        " % " +
        (at == 0 || table.is_unique[at] ? "2503" : choices_.Of({"2", "11", "90", "700", "2503"}));
    if (at >= table.key_columns && choices_.OneIn(4)) value = "nullif(" + value + ", i % 7)";
    switch (table.columns[at].type) {
      case kInt:
        return value;
      case kFloat:
        return value + " / 4.0";
      case kText:
        return choices_.Of({"''", "'a'", "'A long start that all of the values share '"}) +
               " || (" + value + ")";
      case kExtremeInt:
        return choices_.Of({"9007199254740989 + ", "9223372036854775807 - "}) + value;
      case kExtremeFloat:
        return "9007199254740988.0 + 2 * (" + value + ")";
    }
    return value;
  }

  void InsertComputedRows(const Table& table) {
    std::string values;
    for (size_t i = 0; i < table.columns.size(); ++i) {
      values += (i == 0 ? "" : ", ") + ComputedValue(table, i);
    }
    Add(
        fmt::format("WITH n(i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n WHERE i < {}) "
                    "INSERT OR IGNORE INTO {} SELECT {} FROM n",
                    table.computed_rows, table.name, values));
  }

  // No budget has room for two large tables. But a join on x0 gives few rows, so one is affordable.
  void QuerySelfJoin(const Table& table) {
    const std::string kind = choices_.Of({"", "LEFT ", "FULL "});
    const Term* left = &choices_.Of(table.columns);
    if (left->type != table.columns[0].type) left = table.columns.data();
    const Term& first = choices_.Of(table.columns);
    const Term& second = choices_.Of(table.columns);
    const std::string join =
        fmt::format("(SELECT l.{} AS c0, r.{} AS c1 FROM {} AS l {}JOIN {} AS r ON l.{} = r.x0)",
                    first.sql, second.sql, table.name, kind, table.name, left->sql);
    Query({choices_,
           {QueryGenerator::RelationOf(join, {first.type, second.type}, table.cost)},
           table.cost},
          0);
  }

  void CreateIndex(Table& table) {
    const bool unique = choices_.OneIn(5);
    std::string columns;
    size_t at = choices_.Below(table.columns.size());
    for (size_t count = 1 + choices_.Below(2); count > 0; --count, ++at) {
      at %= table.columns.size();
      columns += (columns.empty() ? "" : ", ") + table.columns[at].sql;
      columns += choices_.Of({"", "", "", " DESC", " DESC", " COLLATE NOCASE"});
      if (unique) table.is_unique[at] = true;
    }
    Add(fmt::format("CREATE {}INDEX i{} ON {} ({})", unique ? "UNIQUE " : "", indexes_++,
                    table.name, columns));
  }

  void CreateView() {
    constexpr Cost kViewCost = 2 * kSmallTableCost;
    QueryGenerator queries = Queries(kViewCost);
    const std::vector<SqlType> types = queries.Types();
    Add("CREATE VIEW v AS " + queries.Select(types, {}, 1));
    views_.push_back(QueryGenerator::RelationOf("v", types, kViewCost));
  }

  // `value`, kept small and, in a key, kept from being NULL, for which a key might be made up.
  static std::string Storable(const Table& table, size_t column, std::string value) {
    constexpr const char* kForms[] = {"({}) % 50", "CAST(({}) * 4 AS INT) % 50 / 4.0",
                                      "substr({}, 1, 4)", "{}", "{}"};
    value = fmt::format(fmt::runtime(kForms[static_cast<int>(table.columns[column].type)]), value);
    return column < table.key_columns ? "coalesce(" + value + ", 6)" : value;
  }

  std::string Constant(const Table& table, size_t column) {
    const std::string literal = Literal(table.columns[column].type);
    return literal == "NULL" && column < table.key_columns ? "6" : literal;
  }

  void InsertValues(Table& table, const std::string& mode, const std::string& tail = "") {
    std::string rows;
    for (size_t count = 1 + choices_.Below(4); count > 0 && table.rows_inserted < kMaxRows;
         --count) {
      ++table.rows_inserted;
      for (size_t i = 0; i < table.columns.size(); ++i) {
        rows += (i > 0 ? ", " : rows.empty() ? "(" : "), (") + Constant(table, i);
      }
    }
    if (!rows.empty())
      Add("INSERT " + mode + "INTO " + table.name + " VALUES " + rows + ")" + tail);
  }

  void InsertSelect(Table& table) {
    if (table.rows_inserted + 3 > kMaxRows) return;
    table.rows_inserted += 3;
    std::vector<SqlType> types;
    std::string values;
    for (size_t i = 0; i < table.columns.size(); ++i) {
      types.push_back(table.columns[i].type);
      values += (i == 0 ? "" : ", ") + Storable(table, i, fmt::format("c{}", i));
    }
    QueryGenerator queries = Queries(std::max(2 * kSmallTableCost, table.cost));
    std::string sql = "INSERT " + choices_.Of({"", "OR IGNORE ", "OR REPLACE "});
    sql +=
        "INTO " + table.name + " SELECT " + values + " FROM (" + queries.Select(types, {}, 1) + ")";
    Add(sql + queries.TotalOrder(types.size()) + " LIMIT 3");
  }

  // Whether a unique column can take a computed value depends on the order of the rows.
  std::string Assignment(const Table& table, const Terms& scope, QueryGenerator& queries) {
    const size_t at = choices_.Below(table.columns.size());
    const Term& column = table.columns[at];
    return " SET " + column.sql + " = " +
           (table.is_unique[at] ? Constant(table, at)
                                : Storable(table, at, queries.Expr(column.type, scope, 2)));
  }

  void Upsert(Table& table) {
    if (table.key_columns == 0) return InsertValues(table, "", " ON CONFLICT DO NOTHING");
    Terms scope = table.ColumnsAs(table.name);
    for (Term column : table.ColumnsAs("excluded")) {
      column.is_stored = false;
      scope.push_back(column);
    }
    QueryGenerator queries = Queries(0);
    std::string tail = table.key_columns == 1 ? " ON CONFLICT (x0)" : " ON CONFLICT (x0, x1)";
    tail += " DO UPDATE" + Assignment(table, scope, queries);
    if (choices_.OneIn(3)) tail += " WHERE " + queries.Condition(scope, 1);
    InsertValues(table, "", tail);
  }

  void UpdateOrDelete(const Table& table, bool update) {
    const Terms scope = table.ColumnsAs(table.name);
    QueryGenerator queries = QueriesBeside(table);
    std::string sql = update ? "UPDATE " + table.name + Assignment(table, scope, queries)
                             : "DELETE FROM " + table.name;
    if (!choices_.OneIn(10)) sql += " WHERE " + queries.Condition(scope, 2);
    // If the first column holds floats, SQLite 3.40 returns every integer as a float.
    const SqlType first = table.columns[0].type;
    const bool would_round = has_extremes_ && (first == kFloat || first == kExtremeFloat);
    Add(sql + (choices_.OneIn(3) && !would_round ? " RETURNING *" : ""));
  }

  void Query(QueryGenerator queries, int depth) {
    std::string sql = depth > 0 ? queries.With({}) : "";
    const std::vector<SqlType> types = queries.Types();
    sql += queries.Select(types, {}, depth);
    const bool sorted = choices_.OneIn(2);
    if (sorted) sql += queries.TotalOrder(types.size());
    if (sorted && !choices_.OneIn(3)) sql += queries.Limit();
    script_.push_back({sql, /*is_query=*/true, sorted});
  }

  void AddStatement() {
    Table& table = tables_[choices_.Below(tables_.size())];
    // Small tables seldom reach their cost, so they can be given more.
    const Cost budget = tables_[0].computed_rows > 0 ? kStatementBudget : 4 * kSmallTableCost;
    switch (choices_.Below(44)) {
      case 10:
      case 11:
        for (int i = 0; i < 4; ++i) script_.push_back({Queries(budget).Search(), true});
        return;
      case 12:
      case 13:
      case 14:
        return script_.push_back({Queries(budget).SubqueriesOfEachRow(), true});
      case 15:
        return InsertValues(table, choices_.Of({"", "OR REPLACE "}));
      case 16:
        return InsertSelect(table);
      case 17:
        return Upsert(table);
      case 18:
      case 19:
        return UpdateOrDelete(table, /*update=*/true);
      case 20:
        return UpdateOrDelete(table, /*update=*/false);
      case 21:
        return CreateIndex(table);
      case 22:
        return Add(fmt::format("DROP INDEX IF EXISTS i{}", choices_.Below(indexes_ + 1)));
      case 23:
        return AddTransactionControl(choices_, &script_);
      case 36:
      case 37:
      case 38:
      case 39:
        return script_.push_back({Queries(budget).WindowsOfEachRow(), true});
      case 40:
      case 41:
        return script_.push_back({Queries(budget).GroupingSets(), true});
      case 42:
        return script_.push_back({Queries(budget).OrderedAggregates(), true});
      case 43:
        return script_.push_back({Queries(budget).Spreads(), true});
      default:
        return Query(Queries(budget), 1 + static_cast<int>(choices_.Below(kDepth)));
    }
  }

  Choices& choices_;
  std::vector<Table> tables_;
  std::vector<Relation> views_;
  size_t indexes_ = 0;
  bool has_extremes_ = false;
  Script script_;
};

}  // namespace

Script GenerateQueryScript(Choices& choices) { return QueryScriptGenerator(choices).Generate(); }

}  // namespace minisql::fuzz
