#include "clients/files/export.h"

#include <algorithm>
#include <set>
#include <utility>
#include <vector>

#include "base/text/name.h"
#include "clients/files/value_text.h"
#include "frontend/parser/quote.h"

namespace minisql {
namespace {

class ExportSink final : public RowSink {
 public:
  ExportSink(ExportOptions options, Output& output)
      : json_(options.format == ExportOptions::Format::kJson),
        style_{.separator = options.format == ExportOptions::Format::kTsv ? '\t' : ',',
               .guard_formulas = options.for_spreadsheet},
        output_(output) {}

  void Begin(std::span<const std::string> columns) override {
    if (!json_) {
      if (style_.guard_formulas) output_.text().append("\ufeff");
      AppendCsvHeader(&output_.text(), columns, style_);
      return;
    }
    // Readers of JSON keep only one of two members with the same name.
    std::set<std::string> taken;
    for (const std::string& column : columns) {
      std::string name = column;
      for (int n = 2; !taken.insert(name).second; ++n) name = fmt::format("{}_{}", column, n);
      std::string key = keys_.empty() ? "{" : ",";
      AppendJsonString(&key, name);
      keys_.push_back(key + ':');
    }
    output_.text().push_back('[');
  }

  absl::Status Add(std::span<const Value> row) override {
    std::string& out = output_.text();
    if (json_) {
      out.append(rows_ == 0 ? "\n" : ",\n");
      for (size_t i = 0; i < row.size(); ++i) AppendJson(&out.append(keys_[i]), row[i]);
      out.push_back('}');
    } else {
      AppendCsvRow(&out, row, style_);
    }
    ++rows_;
    return output_.DrainIfFull();
  }

  uint64_t Finish() {
    if (json_) output_.text().append("\n]\n");
    return rows_;
  }

 private:
  const bool json_;
  const CsvStyle style_;
  Output& output_;
  std::vector<std::string> keys_;
  uint64_t rows_ = 0;
};

class InsertWriter final : public RowSink {
 public:
  InsertWriter(std::string_view table, StatementSink sink)
      : statement_(fmt::format("INSERT INTO {} VALUES(", QuoteName(table))),
        prefix_size_(statement_.size()),
        sink_(sink) {}

  void Begin(std::span<const std::string>) override {}

  absl::Status Add(std::span<const Value> row) override {
    statement_.resize(prefix_size_);
    for (const Value value : row) {
      AppendQuotedValue(&statement_, value);
      statement_.push_back(',');
    }
    statement_.back() = ')';
    statement_.push_back(';');
    return sink_(statement_);
  }

 private:
  std::string statement_;
  const size_t prefix_size_;
  StatementSink sink_;
};

// `database` is quoted. Without it, a temporary table of the same name would be read.
absl::Status DumpRows(Client& client, std::string_view database, std::string_view table,
                      StatementSink sink) {
  const std::string name = QuoteName(table);
  // Unlike SELECT *, this lists just the columns that an INSERT takes.
  ASSIGN_OR_RETURN(const Client::TextRows columns,
                   client.List(fmt::format("PRAGMA {}.table_info({})", database, name), 2));
  std::string list;
  for (const auto& column : columns) list += (list.empty() ? "" : ", ") + QuoteName(column[1]);
  InsertWriter writer(table, sink);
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

absl::Status DumpObjects(Client& client, std::span<const SchemaObject> objects,
                         StatementSink sink) {
  ASSIGN_OR_RETURN(const std::string database, CurrentDatabase(client));
  for (const SchemaObject& object : objects) {
    if (object.type == "trigger") continue;
    RETURN_IF_ERROR(DumpDefinition(object, sink));
    if (object.type != "table") continue;
    RETURN_IF_ERROR(DumpRows(client, QuoteName(database), object.name, sink));
  }
  // They come last, so that loading the rows fires none.
  for (const SchemaObject& object : objects) {
    if (object.type == "trigger") RETURN_IF_ERROR(DumpDefinition(object, sink));
  }
  return absl::OkStatus();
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
    RETURN_IF_ERROR(DumpObjects(client, objects, sink));
    RETURN_IF_ERROR(DumpVersions(client, sink));
  }
  if (databases.size() == 1) return absl::OkStatus();
  return sink(fmt::format("USE {};", QuoteName(current)));
}

absl::Status DumpSnapshot(Client& client, std::span<const std::string> tables, StatementSink sink) {
  // SHOW does not give a transaction its snapshot, and the definitions must be those of the rows.
  RETURN_IF_ERROR(client.Run("SELECT 1 FROM sqlite_schema LIMIT 1"));
  ASSIGN_OR_RETURN(const std::vector<SchemaObject> named, ObjectsOf(client, tables));
  RETURN_IF_ERROR(sink("PRAGMA foreign_keys=OFF;"));
  RETURN_IF_ERROR(sink("BEGIN;"));
  if (tables.empty()) {
    ASSIGN_OR_RETURN(const std::string current, CurrentDatabase(client));
    absl::Status status = DumpDatabases(client, current, sink);
    status.Update(client.RunToCleanUp("USE " + QuoteName(current)));
    RETURN_IF_ERROR(status);
  }
  RETURN_IF_ERROR(DumpObjects(client, named, sink));
  RETURN_IF_ERROR(sink("COMMIT;"));
  return sink("PRAGMA foreign_keys=ON;");
}

}  // namespace

absl::StatusOr<uint64_t> Export(Client& client, std::string_view query, ExportOptions options,
                                Output& output) {
  ExportSink sink(options, output);
  ASSIGN_OR_RETURN(const Client::Outcome outcome,
                   client.Run(query, {.dialect = client.dialect()}, &sink));
  if (!outcome.has_result_set) return Error(ErrorCode::kInvalid, "the statement gave no rows");
  return sink.Finish();
}

absl::Status Dump(Client& client, std::span<const std::string> tables, StatementSink sink) {
  const bool own_transaction = client.transaction() == Client::TransactionState::kNone;
  if (own_transaction) RETURN_IF_ERROR(client.Run("BEGIN"));
  absl::Status status = DumpSnapshot(client, tables, sink);
  if (own_transaction) status.Update(client.RunToCleanUp("ROLLBACK"));
  return status;
}

absl::StatusOr<std::vector<SchemaObject>> ListSchema(Client& client) {
  absl::StatusOr<Client::TextRows> rows = client.List("SHOW FULL SCHEMA", 5);
  // An older server shows everything in the standard dialect.
  if (CodeOf(rows.status()) == ErrorCode::kSyntax) rows = client.List("SHOW SCHEMA", 4);
  RETURN_IF_ERROR(rows.status());
  std::vector<SchemaObject> objects;
  objects.reserve(rows->size());
  for (const auto& row : *rows) {
    objects.push_back({row[0], row[1], row[2], row[3]});
    if (row.size() > 4) objects.back().dialect = row[4];
  }
  return objects;
}

absl::StatusOr<std::string> CurrentDatabase(Client& client) {
  ASSIGN_OR_RETURN(const Client::TextRows rows, client.List("PRAGMA database", 1));
  if (rows.empty()) return Error(ErrorCode::kNotFound, "no database is in use");
  return rows[0][0];
}

}  // namespace minisql
