// Every table has these columns, all with few values:
//
//   k  the primary key
//   u  often unique
//   r  may refer to the table before it, so that no change reaches a row by two ways
//   v  in no key
//   g  generated
//
// Most triggers first add to a log, which so shows what fired, in which order, and what it saw.

#include <fmt/core.h>

#include <cstddef>
#include <string>
#include <utility>
#include <vector>

#include "absl/strings/str_join.h"
#include "fuzz/query/script.h"

namespace minisql::fuzz {
namespace {

// The names that an expression may use beside its table's columns, such as NEW.v.
using Names = std::vector<std::string>;

class TriggerScriptGenerator {
 public:
  explicit TriggerScriptGenerator(Choices& choices) : choices_(choices) {}

  Script Generate() {
    is_lax_ = choices_.OneIn(3);
    if (is_lax_) Add("PRAGMA dialect = sqlite");
    if (is_lax_) Add("PRAGMA foreign_keys = ON");
    recurses_ = choices_.OneIn(3);
    if (recurses_) Add("PRAGMA recursive_triggers = ON");
    has_references_ = !choices_.OneIn(4);
    // Once a replaced row has set something off, SQLite tests the unique indexes again. With two of
    // them, an UPDATE may then find its own row in the way.
    replaces_ = !choices_.OneIn(4);
    has_few_indexes_ = replaces_ && (recurses_ || has_references_);
    Add("CREATE TABLE log (n INTEGER PRIMARY KEY, what TEXT, a, b, c)");
    for (size_t count = 1 + choices_.Below(3); count > 0; --count) CreateTable();
    if (choices_.OneIn(3)) CreateView();
    for (size_t count = choices_.Below(6); count > 0; --count) CreateTrigger(choices_.Of(tables_));
    for (size_t left = 30; left > 0 && !choices_.empty(); --left) {
      AddStatement();
      for (const Target& table : tables_) Ask("SELECT * FROM " + table.name);
      for (const std::string& table : sums_) Ask("SELECT * FROM " + table);
      Ask("SELECT * FROM log");
      Add("DELETE FROM log");
    }
    return std::move(script_);
  }

 private:
  struct Target {
    std::string name;
    bool is_temporary = false;
    bool is_view = false;
    // Conflict targets that are sure to exist.
    std::vector<std::string> keys;
    bool replaces_keys = false;
    bool keeps_row_number = false;
  };

  void Add(std::string sql) { script_.push_back({std::move(sql)}); }
  void Ask(std::string sql) { script_.push_back({std::move(sql), true}); }
  void Change(std::string sql) { script_.push_back({.sql = std::move(sql), .is_counted = true}); }
  std::string Maybe(size_t one_in, const std::string& sql) {
    return choices_.OneIn(one_in) ? sql : "";
  }

  std::string Number() { return choices_.Of({"1", "2", "3", "4", "5", "6", "0", "9"}); }

  std::string Value(const Names& names) {
    if (!names.empty() && !choices_.OneIn(3)) {
      const std::string name = choices_.Of(names);
      return choices_.OneIn(2) ? name : fmt::format("({} + {}) % 7", name, Number());
    }
    if (is_lax_ && choices_.OneIn(6))
      return choices_.Of({"'3'", "'x'", "2.0", "2.5", "' 4'", "''"});
    return choices_.OneIn(8) ? "NULL" : Number();
  }

  // An INTEGER PRIMARY KEY takes nothing else, in any dialect.
  std::string Key(const Names& names) {
    return names.empty() || choices_.OneIn(2)
               ? Number()
               : fmt::format("coalesce(CAST({} AS INT) % 8, 7)", choices_.Of(names));
  }

  std::string Resolution() {
    if (!choices_.OneIn(5)) return "";
    return " ON CONFLICT " + AnyResolution();
  }

  std::string AnyResolution() {
    return choices_.Of({"IGNORE", replaces_ ? "REPLACE" : "IGNORE", "FAIL", "ABORT", "ROLLBACK"});
  }

  // Whether it may have one more unique index beside its row number.
  bool TakesUniqueIndex(const Target& table) const {
    return !has_few_indexes_ || (table.keys.size() == 1 && !table.keeps_row_number);
  }

  std::string Formula() {
    return choices_.Of({"v * 2", "k + v", "coalesce(u, 0) + r", "abs(v - 3)", "v % 2", "k * 10"});
  }

  std::string IndexCondition() {
    return choices_.Of({"v > 2", "v IS NOT NULL", "r = 1", "v IN (1, 2, 3)", "g < 6 AND u <> 2",
                        "v = 1 OR r = 2", "v", "v <= 4"});
  }

  std::string Reference(const Target& table) {
    if (!has_references_ || tables_.empty() || tables_.back().is_temporary != table.is_temporary ||
        choices_.OneIn(3)) {
      return "";
    }
    // The default is NULL. Once SQLite has compiled a SET NULL for a trigger, it lets orphans in.
    const auto action = [&] {
      return choices_.Below(3) < 2 ? "CASCADE" : Either("SET NULL", "SET DEFAULT");
    };
    const std::string on_delete = action();
    return fmt::format(" REFERENCES {} ON DELETE {} ON UPDATE {}", tables_.back().name, on_delete,
                       action());
  }

  void CreateTable() {
    Target table = {fmt::format("t{}", tables_.size()), choices_.OneIn(5), false, {"(k)"}};
    // Under lax storage, any other key stands beside a row number.
    table.keeps_row_number = is_lax_ && choices_.OneIn(3);
    std::string sql =
        fmt::format("CREATE {}TABLE {} (k {} PRIMARY KEY", table.is_temporary ? "TEMP " : "",
                    table.name, table.keeps_row_number ? "INT NOT NULL" : "INTEGER");
    sql += Resolution();
    table.replaces_keys = sql.ends_with("REPLACE");
    sql += ", u " + (is_lax_ ? choices_.Of({"INT", "", "VARCHAR(1)", "REAL", "odd type"}) : "INT");
    if (TakesUniqueIndex(table) && choices_.OneIn(2)) {
      sql += " UNIQUE" + Resolution();
      table.keys.emplace_back("(u)");
    }
    sql += ", r INT" + Reference(table) + ", v INT";
    if (choices_.OneIn(3)) sql += " NOT NULL" + Resolution();
    sql += Maybe(2, " DEFAULT 4");
    sql += Maybe(5, " CHECK (v <> 5)");
    sql += ", g NUMERIC AS (" + Formula() + ")";
    sql += Maybe(2, " STORED");
    sql += Maybe(8, " CHECK (g <> 6)");
    Add(sql + ")");
    for (size_t i = 0; i < 4; ++i) {
      Change(fmt::format("INSERT INTO {} VALUES ({}, {}, {}, {})", table.name, i + 1, i, 1 + i % 2,
                         Number()));
    }
    if (choices_.OneIn(2)) CreateIndex(table);
    tables_.push_back(table);
  }

  void CreateIndex(Target& table) {
    const std::string key = choices_.Of({"(v)", "(g)", "(abs(v - 3))", "(v % 2, u)", "(r, k + v)"});
    const std::string where = Maybe(2, " WHERE " + IndexCondition());
    const bool is_unique = TakesUniqueIndex(table) && choices_.OneIn(2);
    if (is_unique) Change("DELETE FROM " + table.name + " WHERE k > 1");
    Add(fmt::format("CREATE {0}INDEX {1}_index ON {1} {2}{3}", is_unique ? "UNIQUE " : "",
                    table.name, key, where));
    if (is_unique) table.keys.push_back(key + where);
  }

  void CreateView() {
    const Target& table = choices_.Of(tables_);
    const Target view = {"shown", table.is_temporary, true};
    Add(
        fmt::format("CREATE {}VIEW shown (k, u, r, v, g) AS SELECT k, u, r, v, g FROM {} WHERE k "
                    "<> 2 ORDER BY k",
                    view.is_temporary ? "TEMP " : "", table.name));
    for (const char* event : {"INSERT", "UPDATE", "DELETE"}) CreateTrigger(view, event);
    view_ = view;
  }

  void CreateTrigger(const Target& target, std::string event = "") {
    if (event.empty()) event = choices_.Of({"INSERT", "UPDATE", "DELETE"});
    Names names;
    for (const char* column : {"k", "u", "v"}) {
      if (event != "DELETE") names.push_back(fmt::format("NEW.{}", column));
      if (event != "INSERT") names.push_back(fmt::format("OLD.{}", column));
    }
    const bool is_after = !target.is_view && !choices_.OneIn(3);
    // Before the write, SQLite 3.40 may compute a generated column from values that it has not
    // read.
    if (is_after) names.push_back(event == "DELETE" ? "OLD.g" : "NEW.g");
    if (event == "UPDATE" && !target.is_view)
      event += Maybe(3, choices_.Of({" OF v", " OF k, u", " OF r"}));
    const std::string name = fmt::format("trigger{}", triggers_++);
    // SQLite fires the temporary triggers of one table in no fixed order.
    const bool is_temporary = target.is_temporary || (!has_temporary_trigger_ && choices_.OneIn(6));
    has_temporary_trigger_ |= is_temporary;
    if (event == "INSERT" && !target.is_view && !is_temporary && choices_.OneIn(2))
      return CreateBlindTrigger(name, target, is_after, names);
    // The log's length ends any recursion.
    std::string sql =
        fmt::format("CREATE {}TRIGGER {} {} {} ON {} WHEN (SELECT count(*) FROM log) < 30",
                    is_temporary ? "TEMP " : "", name,
                    target.is_view ? "INSTEAD OF"
                    : is_after     ? "AFTER"
                                   : "BEFORE",
                    event, target.name);
    if (choices_.OneIn(4)) sql += " AND " + choices_.Of(names) + " > 2";
    sql += fmt::format(" BEGIN INSERT INTO log (what, a, b, c) VALUES ('{}', {}, {}, {});", name,
                       names[0], names.back(),
                       is_after && event == "INSERT" && choices_.OneIn(2)
                           ? "last_insert_rowid()"
                           : "(SELECT count(*) FROM " + target.name + ")");
    for (size_t count = choices_.Below(3); count > 0; --count)
      sql += " " + Step(target, names, is_temporary, is_after) + ";";
    has_upserting_trigger_ |= sql.find("excluded.") != std::string::npos;
    Add(sql + " END");
  }

  // It reads no table and writes one that has no triggers, so its rows may go in a batch.
  void CreateBlindTrigger(const std::string& name, const Target& target, bool is_after,
                          const Names& names) {
    const std::string own = name + "_sums";
    Add("CREATE TABLE " + own + " (k INTEGER PRIMARY KEY, u, v NUMERIC" + Maybe(3, " NOT NULL") +
        ")");
    Add("INSERT INTO " + own + " VALUES (1, 0, 0), (2, 0, 0), (3, 0, 0)");
    sums_.push_back(own);
    std::string sql = fmt::format("CREATE TRIGGER {} {} INSERT ON {}", name,
                                  is_after ? "AFTER" : "BEFORE", target.name);
    if (choices_.OneIn(3)) sql += " WHEN " + choices_.Of(names) + " > 2";
    sql += " BEGIN ";
    if (choices_.OneIn(3)) sql += Raise(names) + "; ";
    const std::string value = is_after && choices_.OneIn(6) ? "last_insert_rowid()" : Value(names);
    const std::string key = choices_.OneIn(2) ? choices_.Of({"NEW.r", "NEW.u"}) : Key(names);
    const std::string step = choices_.Of({"INSERT INTO {0} VALUES (NULL, {1}, CAST({2} AS INT))",
                                          "UPDATE {0} SET v = v + {2} WHERE k = {1}",
                                          "UPDATE {0} SET v = v + NEW.k, u = {2} WHERE k = {1}",
                                          "DELETE FROM {0} WHERE k = {1}",
                                          "INSERT INTO {0} SELECT NULL, {2}, count(*) FROM {0}"});
    Add(sql + fmt::format(fmt::runtime(step), own, key, value) + "; END");
  }

  std::string Raise(const Names& names) {
    const std::string raise =
        choices_.Of({"IGNORE", "IGNORE", "ABORT, 'no'", "FAIL, 'no'", "ROLLBACK, 'no'"});
    const std::string name = choices_.Of(names);
    return fmt::format("SELECT RAISE({}) WHERE {} = {}", raise, name, Number());
  }

  std::string Step(const Target& own, const Names& names, bool sees_temporary, bool is_after) {
    const Target& table = choices_.Of(tables_);
    // SQLite leaves undefined what follows if a BEFORE trigger changes its own table.
    if (choices_.OneIn(4) || (table.is_temporary && !sees_temporary) ||
        (!is_after && table.name == own.name)) {
      return Raise(names);
    }
    // It may fire for a row that an UPDATE replaces. SQLite would overwrite what it does to the
    // other.
    if (recurses_ && names[0] == "OLD.k" && table.name == own.name)
      return "DELETE FROM " + table.name + Where(names);
    return AnyChange(table, names);
  }

  std::string Mode() { return choices_.Below(8) < 3 ? "" : "OR " + AnyResolution() + " "; }

  // No index may decide the order of the rows.
  std::string Where(const Names& names) {
    const size_t choice = choices_.Below(4);
    if (choice < 2) return " WHERE k = " + Key(names);
    return choice == 2 ? " WHERE -k < -" + Number() : " WHERE -v = -" + Key(names);
  }

  std::string Assignments(Names names, bool is_one_row) {
    if (is_one_row && choices_.OneIn(4)) return " SET k = " + Key(names);
    names.insert(names.end(), {"v", "u", "k"});
    if (choices_.OneIn(6)) return " SET (v, u) = (SELECT " + Value(names) + ", u)";
    const std::string column = choices_.Of({"v", "v", "u", "r"});
    return " SET " + column + " = " + Value(names);
  }

  std::string Insert(const Target& table, const Names& names) {
    std::string sql = "INSERT " + Mode() + "INTO " + table.name + " (k, u, r, v) VALUES ";
    // Many rows can all succeed only if few of them clash.
    const bool is_bulk = names.empty() && choices_.OneIn(3);
    std::vector<std::string> rows((is_bulk ? 3 : 1) + choices_.Below(3));
    for (std::string& row : rows) {
      row = "(" + (is_bulk || choices_.OneIn(4) ? "NULL" : Key(names));
      row += ", " + (is_bulk && !choices_.OneIn(4) ? "NULL" : Value(names));
      row += ", " + choices_.Of({"1", "2", "NULL"});
      row += ", " + Value(names);
      row += ")";
    }
    sql += absl::StrJoin(rows, ", ");
    // With an upsert, SQLite replaces the key's row before it tests the other indexes.
    if (table.is_view || table.replaces_keys || !choices_.OneIn(4)) return sql;
    sql += " ON CONFLICT " + choices_.Of(table.keys);
    if (choices_.OneIn(3)) return sql + " DO NOTHING";
    return sql + " DO UPDATE" + Assignments({"excluded.v", "excluded.u"}, /*is_one_row=*/true);
  }

  std::string AnyChange(const Target& table, const Names& names) {
    const size_t choice = choices_.Below(8);
    if (choice < 4) return Insert(table, names);
    const std::string where = Where(names);
    if (choice == 7) return "DELETE FROM " + table.name + where;
    const std::string start = "UPDATE " + Mode() + table.name;
    return start + Assignments(names, where.starts_with(" WHERE k")) + where;
  }

  // Each leaves the rows and the names as they were.
  void Alter(const Target& table) {
    const std::string alter = "ALTER TABLE " + table.name;
    const size_t choice = choices_.Below(4);
    if (choice == 0) {
      // SQLite would turn a trigger's `excluded` into the table's name.
      if (has_upserting_trigger_) return;
      Add(alter + " RENAME TO renamed");
      Add("ALTER TABLE renamed RENAME TO " + table.name);
    } else if (choice == 1) {
      // SQLite 3.40 cannot follow it in a temporary trigger.
      if (has_temporary_trigger_) return;
      Add(alter + " RENAME v TO w");
      Add(alter + " RENAME w TO v");
    } else if (choice == 2) {
      Add(Either(alter + " ALTER COLUMN v TYPE " + choices_.Of({"NUMERIC", "INT"}),
                 "SELECT 1 WHERE 0"));
    } else {
      Add(alter + " ADD COLUMN h AS (v + g)");
      Ask("SELECT k, h FROM " + table.name);
      Ask("SELECT name, hidden FROM pragma_table_xinfo('" + table.name + "')");
      Add(alter + " DROP COLUMN h");
    }
  }

  void AddStatement() {
    const Target& table = choices_.Of(tables_);
    const size_t choice = choices_.Below(16);
    if (choice < 2 && view_.is_view) return Change(AnyChange(view_, {}));
    // SQLite returns a row before or after a temporary trigger, which may yet ignore it.
    const std::string returning = has_temporary_trigger_ ? "" : Maybe(4, " RETURNING k, u, v");
    if (choice < 11) return Change(AnyChange(table, {}) + returning);
    if (choice == 11) return Alter(table);
    if (choice == 12) return AddTransactionControl(choices_, &script_);
    std::string where = choices_.Of({"v = 2", "v > 3", "g = 4", "abs(v - 3) < 2", "v % 2 = 1",
                                     "r = 1", "r = 2 AND k + v > 3", "v >= 2", "v IS NULL"});
    where += Maybe(2, " AND (" + IndexCondition() + ")");
    Ask("SELECT k, v, g FROM " + table.name + " WHERE " + where);
  }

  Choices& choices_;
  bool is_lax_ = false;
  bool recurses_ = false;
  bool has_references_ = false;
  bool replaces_ = false;
  bool has_few_indexes_ = false;
  std::vector<Target> tables_;
  std::vector<std::string> sums_;
  Target view_;
  size_t triggers_ = 0;
  bool has_temporary_trigger_ = false;
  bool has_upserting_trigger_ = false;
  Script script_;
};

}  // namespace

Script GenerateTriggerScript(Choices& choices) {
  return TriggerScriptGenerator(choices).Generate();
}

}  // namespace minisql::fuzz
