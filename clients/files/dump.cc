#include "clients/files/dump.h"

#include <algorithm>
#include <cmath>
#include <limits>
#include <vector>

#include "base/text/name.h"
#include "clients/files/export.h"
#include "clients/files/value_text.h"
#include "frontend/parser/quote.h"

namespace minisql {
namespace {

// SQLite may misread the last bit of a decimal fraction. Its shell can build one from binary.
void AppendForSqlite(std::string* out, Value value) {
  constexpr int kBits = std::numeric_limits<double>::digits;
  const double number = value.is_float() ? value.as_float() : 0;
  if (std::isinf(number) || (number == std::trunc(number) && std::abs(number) < 1e15)) {
    AppendQuotedValue(out, value);
    return;
  }
  int exponent = 0;
  const double fraction = std::frexp(number, &exponent);
  out->append(fmt::format("ieee754({},{})", static_cast<int64_t>(std::ldexp(fraction, kBits)),
                          exponent - kBits));
}

class InsertWriter final : public RowSink {
 public:
  InsertWriter(std::string_view table, DumpReader reader, StatementSink sink)
      : start_(fmt::format("INSERT INTO {} VALUES(", QuoteName(table))),
        reader_(reader),
        sink_(sink) {}

  void Begin(std::span<const std::string>) override {}

  absl::Status Add(std::span<const Value> row) override {
    statement_.clear();
    AppendInsert(&statement_, start_, row,
                 reader_ == DumpReader::kSqlite ? AppendForSqlite : AppendQuotedValue);
    return sink_(statement_);
  }

 private:
  const std::string start_;
  const DumpReader reader_;
  StatementSink sink_;
  std::string statement_;
};

// `database` is quoted. Without it, a temporary table of the same name would be read.
absl::Status DumpRows(Client& client, std::string_view database, std::string_view table,
                      DumpReader reader, StatementSink sink) {
  const std::string name = QuoteName(table);
  // Unlike SELECT *, this lists just the columns that an INSERT takes.
  ASSIGN_OR_RETURN(const Client::TextRows columns,
                   client.List(fmt::format("PRAGMA {}.table_info({})", database, name), 2));
  std::string list;
  for (const auto& column : columns) list += (list.empty() ? "" : ", ") + QuoteName(column[1]);
  InsertWriter writer(table, reader, sink);
  return client.Run(fmt::format("SELECT {} FROM {}.{}", list, database, name), {}, &writer)
      .status();
}

// Rows are written in the standard dialect, so a definition in another is set apart.
absl::Status DumpDefinition(const SchemaObject& object, StatementSink sink) {
  if (object.dialect == "standard") return sink(object.sql + ';');
  RETURN_IF_ERROR(sink(fmt::format("PRAGMA dialect={};", QuoteName(object.dialect))));
  RETURN_IF_ERROR(sink(object.sql + ';'));
  RETURN_IF_ERROR(sink("PRAGMA dialect=standard;"));
  // The load may have begun in a dialect that has a switch of its own.
  return sink("PRAGMA foreign_keys=OFF;");
}

// Takes the counter out of a table's definition, and gives its generated key the one type that
// SQLite allows.
absl::StatusOr<std::string> DefinitionForSqlite(Client& client, const SchemaObject& object) {
  std::string sql = object.sql;
  if (object.type != "table") return sql;
  const size_t counter = sql.find(" AUTO_INCREMENT=", sql.rfind(')'));
  if (counter != std::string::npos) sql.erase(counter, sql.find(' ', counter + 1) - counter);
  ASSIGN_OR_RETURN(
      const Client::TextRows keys,
      client.List(fmt::format("SELECT name, type FROM pragma_table_info({}) WHERE pk = 1",
                              QuoteValue(Value::Text(object.name))),
                  2));
  for (const auto& key : keys) {
    const std::string name = fmt::format("\n  {} ", QuoteName(key[0]));
    const size_t at = sql.find(name + key[1]);
    if (at != std::string::npos && sql.find(" AUTOINCREMENT", at) < sql.find('\n', at + 1) &&
        !SameName(key[1], "integer"))
      sql.replace(at + name.size(), key[1].size(), "INTEGER");
  }
  return sql;
}

absl::Status DumpCounters(Client& client, std::span<const SchemaObject> objects,
                          StatementSink sink) {
  ASSIGN_OR_RETURN(const Client::TextRows counters,
                   client.List("SELECT name, seq FROM sqlite_sequence", 2));
  for (const auto& counter : counters) {
    if (std::ranges::find(objects, counter[0], &SchemaObject::table) == objects.end()) continue;
    const std::string name = QuoteValue(Value::Text(counter[0]));
    RETURN_IF_ERROR(sink(fmt::format("DELETE FROM sqlite_sequence WHERE name = {};", name)));
    RETURN_IF_ERROR(
        sink(fmt::format("INSERT INTO sqlite_sequence VALUES({},{});", name, counter[1])));
  }
  return absl::OkStatus();
}

absl::Status DumpObjects(Client& client, std::span<const SchemaObject> objects, DumpReader reader,
                         StatementSink sink) {
  const auto define = [&](const SchemaObject& object) -> absl::Status {
    if (reader == DumpReader::kMiniSql) return DumpDefinition(object, sink);
    ASSIGN_OR_RETURN(const std::string sql, DefinitionForSqlite(client, object));
    return sink(sql + ';');
  };
  ASSIGN_OR_RETURN(const std::string database, CurrentDatabase(client));
  for (const SchemaObject& object : objects) {
    if (object.type == "trigger") continue;
    RETURN_IF_ERROR(define(object));
    if (object.type != "table") continue;
    RETURN_IF_ERROR(DumpRows(client, QuoteName(database), object.name, reader, sink));
  }
  // They come last, so that loading the rows fires none.
  for (const SchemaObject& object : objects) {
    if (object.type == "trigger") RETURN_IF_ERROR(define(object));
  }
  return reader == DumpReader::kSqlite ? DumpCounters(client, objects, sink) : absl::OkStatus();
}

// An application's migrations go by these numbers.
absl::Status DumpVersions(Client& client, StatementSink sink) {
  for (const std::string_view pragma : {"PRAGMA application_id", "PRAGMA user_version"}) {
    const absl::StatusOr<Client::TextRows> rows = client.List(pragma, 1);
    if (CodeOf(rows.status()) == ErrorCode::kUnsupported) continue;  // An older server.
    RETURN_IF_ERROR(rows.status());
    if (rows->empty() || (*rows)[0][0] == "0") continue;
    RETURN_IF_ERROR(sink(fmt::format("{}={};", pragma, (*rows)[0][0])));
  }
  return absl::OkStatus();
}

absl::StatusOr<std::vector<SchemaObject>> ObjectsOf(Client& client,
                                                    std::span<const std::string> tables) {
  ASSIGN_OR_RETURN(std::vector<SchemaObject> objects, ListSchema(client));
  const auto belongs = [](const SchemaObject& object, std::string_view table) {
    return SameName(object.type == "index" || object.type == "trigger" ? object.table : object.name,
                    table);
  };
  for (const std::string& table : tables) {
    const auto of_table = [&](const SchemaObject& object) { return belongs(object, table); };
    if (std::any_of(objects.begin(), objects.end(), of_table)) continue;
    Suggestion suggestion(table);
    for (const SchemaObject& object : objects) suggestion.Consider(object.name);
    return Error(ErrorCode::kNotFound, "there is no table \"{}\"{}", table, suggestion.Text());
  }
  std::erase_if(objects, [&](const SchemaObject& object) {
    return std::none_of(tables.begin(), tables.end(),
                        [&](const std::string& table) { return belongs(object, table); });
  });
  return objects;
}

absl::Status DumpDatabases(Client& client, const std::string& current, StatementSink sink) {
  ASSIGN_OR_RETURN(const Client::TextRows databases, client.List("SHOW DATABASES", 1));
  for (const auto& row : databases) {
    const std::string name = QuoteName(row[0]);
    if (row[0] != "main")
      RETURN_IF_ERROR(sink(fmt::format("CREATE DATABASE IF NOT EXISTS {};", name)));
    if (databases.size() > 1) RETURN_IF_ERROR(sink(fmt::format("USE {};", name)));
    RETURN_IF_ERROR(client.Run("USE " + name));
    ASSIGN_OR_RETURN(const std::vector<SchemaObject> objects, ListSchema(client));
    RETURN_IF_ERROR(DumpObjects(client, objects, DumpReader::kMiniSql, sink));
    RETURN_IF_ERROR(DumpVersions(client, sink));
  }
  if (databases.size() == 1) return absl::OkStatus();
  return sink(fmt::format("USE {};", QuoteName(current)));
}

absl::Status DumpSnapshot(Client& client, std::span<const std::string> tables, DumpReader reader,
                          StatementSink sink) {
  // SHOW does not give a transaction its snapshot, and the definitions must be those of the rows.
  RETURN_IF_ERROR(client.Run("SELECT 1 FROM sqlite_schema LIMIT 1"));
  ASSIGN_OR_RETURN(const std::vector<SchemaObject> named, ObjectsOf(client, tables));
  RETURN_IF_ERROR(sink("PRAGMA foreign_keys=OFF;"));
  RETURN_IF_ERROR(sink(reader == DumpReader::kSqlite ? "BEGIN TRANSACTION;" : "BEGIN;"));
  if (tables.empty() && reader == DumpReader::kSqlite) {
    ASSIGN_OR_RETURN(const std::vector<SchemaObject> objects, ListSchema(client));
    RETURN_IF_ERROR(DumpObjects(client, objects, reader, sink));
    RETURN_IF_ERROR(DumpVersions(client, sink));
  } else if (tables.empty()) {
    ASSIGN_OR_RETURN(const std::string current, CurrentDatabase(client));
    absl::Status status = DumpDatabases(client, current, sink);
    status.Update(client.RunToCleanUp("USE " + QuoteName(current)));
    RETURN_IF_ERROR(status);
  }
  RETURN_IF_ERROR(DumpObjects(client, named, reader, sink));
  RETURN_IF_ERROR(sink("COMMIT;"));
  return sink("PRAGMA foreign_keys=ON;");
}

}  // namespace

absl::Status Dump(Client& client, std::span<const std::string> tables, DumpReader reader,
                  StatementSink sink) {
  const bool own_transaction = client.transaction() == Client::TransactionState::kNone;
  if (own_transaction) RETURN_IF_ERROR(client.Run("BEGIN"));
  absl::Status status = DumpSnapshot(client, tables, reader, sink);
  if (own_transaction) status.Update(client.RunToCleanUp("ROLLBACK"));
  return status;
}

}  // namespace minisql
