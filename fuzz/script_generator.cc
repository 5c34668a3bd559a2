#include <fmt/core.h>

#include <algorithm>

#include "fuzz/sql_generator.h"

namespace minisql::fuzz {
namespace {

constexpr size_t kMaxStatements = 40;
constexpr size_t kMaxRows = 18;
constexpr int kDepth = 3;

const char* NameOf(SqlType type) {
  return type == SqlType::kInt ? "INTEGER" : type == SqlType::kFloat ? "FLOAT" : "TEXT";
}

class ScriptGenerator {
 public:
  explicit ScriptGenerator(Choices& choices) : choices_(choices) {}

  std::vector<GeneratedStatement> Generate() {
    for (size_t count = 1 + choices_.Below(3); count > 0; --count) CreateTable();
    for (Table& table : tables_) {
      for (size_t count = choices_.OneIn(12) ? 0 : 2 + choices_.Below(4); count > 0; --count) {
        InsertValues(table, "OR IGNORE ");
      }
      if (choices_.OneIn(8)) AddColumn(table);
      for (size_t count = choices_.Below(3); count > 0; --count) CreateIndex(table);
    }
    if (choices_.OneIn(24) && !tables_[0].is_parent) {
      InsertManyRows(tables_[0]);
    } else if (choices_.OneIn(2)) {
      CreateView();
    }
    while (!choices_.empty() && script_.size() < kMaxStatements) AddStatement();
    for (const Table& table : tables_) script_.push_back({"SELECT * FROM " + table.name, true});
    return std::move(script_);
  }

 private:
  struct Table : Relation {
    size_t key_columns = 0;       // They come first.
    std::vector<bool> is_unique;  // Whether each column is, or has been, in a unique key.
    size_t rows_inserted = 0;
    bool is_parent = false;
  };

  void Add(std::string sql) { script_.push_back({std::move(sql)}); }

  QueryGenerator Queries(size_t max_tables) {
    std::vector<Relation> relations(tables_.begin(), tables_.end());
    relations.insert(relations.end(), views_.begin(), views_.end());
    return {choices_, relations, std::min(max_tables, max_tables_)};
  }

  // While SQLite changes a table, its subqueries may see that table half changed.
  QueryGenerator QueriesBeside(const Table& changed) {
    std::vector<Relation> others;
    for (const Table& table : tables_) {
      if (&table != &changed && !changed.is_parent) others.push_back(table);
    }
    return {choices_, others, others.empty() ? 0 : max_tables_ / 2};
  }

  void CreateTable() {
    Table table;
    table.name = fmt::format("t{}", tables_.size());
    table.key_columns = choices_.Below(3);
    std::string sql = "CREATE TABLE " + table.name + " (";
    for (size_t i = 0, count = 2 + choices_.Below(3); i < count; ++i) {
      const auto type = static_cast<SqlType>(choices_.Below(5) % 3);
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
        return " CHECK (" + column.sql + " <> " + Queries(0).Literal(column.type) + ")";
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
    const auto type = static_cast<SqlType>(choices_.Below(3));
    table.columns.push_back({fmt::format("x{}", table.columns.size()), type, /*is_stored=*/true});
    table.is_unique.push_back(false);
    Add(fmt::format("ALTER TABLE {} ADD {} {} DEFAULT {}", table.name, table.columns.back().sql,
                    NameOf(type), Queries(0).Literal(type)));
  }

  // More than one batch holds, which is too many to join.
  void InsertManyRows(const Table& table) {
    max_tables_ = 1;
    std::string values;
    for (const Term& column : table.columns) {
      values += values.empty() ? "i" : ", i % " + choices_.Of({"2", "11", "700", "2000"});
      if (column.type == SqlType::kFloat) values += " / 4.0";
    }
    Add("WITH n(i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n WHERE i < 1300) INSERT OR IGNORE "
        "INTO " +
        table.name + " SELECT " + values + " FROM n");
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
    QueryGenerator queries = Queries(2);
    const std::vector<SqlType> types = queries.Types();
    Add("CREATE VIEW v AS " + queries.Select(types, {}, 1));
    views_.push_back(QueryGenerator::RelationOf("v", types, 2));
  }

  // `value`, kept small and, in a key, kept from being NULL, for which a key might be made up.
  static std::string Storable(const Table& table, size_t column, std::string value) {
    constexpr const char* kForms[] = {"({}) % 50", "CAST(({}) * 4 AS INT) % 50 / 4.0",
                                      "substr({}, 1, 4)"};
    value = fmt::format(fmt::runtime(kForms[static_cast<int>(table.columns[column].type)]), value);
    return column < table.key_columns ? "coalesce(" + value + ", 6)" : value;
  }

  std::string Constant(const Table& table, size_t column) {
    const std::string literal = Queries(0).Literal(table.columns[column].type);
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
    QueryGenerator queries = Queries(2);
    std::string sql = "INSERT " + choices_.Of({"", "OR IGNORE ", "OR REPLACE "});
    sql +=
        "INTO " + table.name + " SELECT " + values + " FROM (" + queries.Select(types, {}, 1) + ")";
    Add(sql + queries.TotalOrder(types.size(), /*limited=*/true));
  }

  // Whether a unique column can take a computed value depends on the order of the rows.
  std::string Assignment(const Table& table, const Terms& scope, QueryGenerator& queries) {
    const size_t at = choices_.Below(table.columns.size());
    const Term& column = table.columns[at];
    return " SET " + column.sql + " = " +
           (table.is_unique[at] ? Constant(table, at)
                                : Storable(table, at, queries.Expr(column.type, scope, 2)));
  }

  static Terms Scope(const Table& table, const std::string& name) {
    Terms scope = table.columns;
    for (Term& column : scope) column.sql = name + "." + column.sql;
    return scope;
  }

  void Upsert(Table& table) {
    if (table.key_columns == 0) return InsertValues(table, "", " ON CONFLICT DO NOTHING");
    Terms scope = Scope(table, table.name);
    for (Term column : Scope(table, "excluded")) {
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
    const Terms scope = Scope(table, table.name);
    QueryGenerator queries = QueriesBeside(table);
    std::string sql = update ? "UPDATE " + table.name + Assignment(table, scope, queries)
                             : "DELETE FROM " + table.name;
    if (!choices_.OneIn(10)) sql += " WHERE " + queries.Condition(scope, 2);
    Add(sql + (choices_.OneIn(3) ? " RETURNING *" : ""));
  }

  void Query() {
    QueryGenerator queries = Queries(max_tables_);
    std::string sql = max_tables_ > 1 && choices_.OneIn(8) ? queries.With() : "";
    const std::vector<SqlType> types = queries.Types();
    sql += queries.Select(types, {}, 1 + static_cast<int>(choices_.Below(kDepth)));
    const bool sorted = choices_.OneIn(2);
    if (sorted) sql += queries.TotalOrder(types.size(), /*limited=*/choices_.OneIn(2));
    script_.push_back({sql, /*is_query=*/true, sorted});
  }

  void Transact() {
    if (!in_transaction_) {
      Add("BEGIN");
      Add("SAVEPOINT s");
      in_transaction_ = true;
      return;
    }
    Add(choices_.Of({"COMMIT", "ROLLBACK", "ROLLBACK TO s"}));
    in_transaction_ = script_.back().sql.ends_with("s");
  }

  void AddStatement() {
    Table& table = tables_[choices_.Below(tables_.size())];
    switch (choices_.Below(24)) {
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
        return Transact();
      default:
        return Query();
    }
  }

  Choices& choices_;
  std::vector<Table> tables_;
  std::vector<Relation> views_;
  size_t max_tables_ = 4;  // In one statement.
  size_t indexes_ = 0;
  bool in_transaction_ = false;
  std::vector<GeneratedStatement> script_;
};

}  // namespace

std::vector<GeneratedStatement> GenerateScript(Choices& choices) {
  return ScriptGenerator(choices).Generate();
}

}  // namespace minisql::fuzz
