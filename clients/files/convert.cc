#include "clients/files/convert.h"

#include <algorithm>
#include <string>
#include <vector>

#include "base/limits.h"
#include "base/row_encoding.h"
#include "base/text/name.h"
#include "base/text/number.h"
#include "base/text/utf8.h"
#include "frontend/parser/quote.h"

namespace minisql {
namespace {

constexpr size_t kBatchBytes = 256 * kKiB;

struct Object {
  std::string type;
  std::string name;
  int64_t root;
  std::string sql;

  bool is_internal() const { return FoldName(name).starts_with("sqlite_"); }
};

absl::StatusOr<std::vector<Object>> ReadSchema(SqliteFile& source) {
  std::vector<Object> objects;
  RETURN_IF_ERROR(source.ReadTree(SqliteFile::kSchemaRoot, [&](int64_t, std::span<Value> row) {
    if (row.size() != 5 || !row[0].has_bytes() || !row[1].has_bytes())
      return Error(ErrorCode::kCorrupt, "its schema is damaged");
    // An index without SQL comes with its constraint.
    if (row[4].has_bytes()) {
      objects.push_back({std::string(row[0].bytes()), std::string(row[1].bytes()),
                         row[3].is_int() ? row[3].as_int() : 0, std::string(row[4].bytes())});
    }
    return absl::OkStatus();
  }));
  return objects;
}

// Sends the records of one table to the store, in batches.
class TableCopier {
 public:
  TableCopier(Client& target, std::string_view table, Conversion& done)
      : target_(target), table_(table), done_(done) {}

  absl::Status Copy(SqliteFile& source, int64_t root) {
    RETURN_IF_ERROR(FindFields());
    RETURN_IF_ERROR(source.ReadTree(
        root, [&](int64_t number, std::span<Value> row) { return Add(number, row); }));
    return Send();
  }

 private:
  struct Field {
    std::string column;
    bool is_generated;
    bool is_row_number;
    // As SQL. Empty if it is what DEFAULT gives.
    std::string value_if_missing;
  };

  // For a record from before ADD COLUMN, SQLite reads a default such as 1.50 from its text.
  static std::string ValueIfMissing(const std::string& type, const std::string& default_sql) {
    if (!ParseNumber(default_sql).is_float()) return "";
    const std::string text = QuoteValue(Value::Text(default_sql));
    const auto has = [&](const char* part) {
      return FoldName(type).find(part) != std::string::npos;
    };
    const bool holds_text = !has("int") && (has("char") || has("clob") || has("text"));
    return holds_text ? text : SameName(type, "any") ? "" : "CAST(" + text + " AS NUMERIC)";
  }

  // A record has the columns that are not virtual. Without row numbers, those of the key come
  // first.
  absl::Status FindFields() {
    ASSIGN_OR_RETURN(
        const Client::TextRows columns,
        target_.List(
            fmt::format("SELECT c.name, hidden, pk = 1 AND NOT wr AND NOT EXISTS (SELECT "
                        "1 FROM pragma_index_list({0}) WHERE origin = 'pk'), c.type, dflt_value "
                        "FROM pragma_table_xinfo({0}) c, pragma_table_list({0}) WHERE "
                        "hidden != 2 ORDER BY iif(wr AND pk, pk - 100000, cid)",
                        QuoteValue(Value::Text(table_))),
            5));
    for (const auto& column : columns)
      fields_.push_back(
          {column[0], column[1] != "0", column[2] == "1", ValueIfMissing(column[3], column[4])});
    return absl::OkStatus();
  }

  absl::Status Add(int64_t number, std::span<Value> row) {
    if (row.size() > fields_.size())
      return Error(ErrorCode::kCorrupt, "a row has more values than there are columns");
    // A record from before ADD COLUMN is shorter, and takes the defaults.
    if (row.size() != width_ || batch_.size() >= kBatchBytes) RETURN_IF_ERROR(Send());
    width_ = row.size();
    ByteWriter out(&record_);
    for (size_t i = 0; i < row.size(); ++i) {
      if (fields_[i].is_generated) continue;
      if (fields_[i].is_row_number && !row[i].is_null())
        return Error(ErrorCode::kCorrupt, "a row has a value in the place of its row number");
      const bool is_broken = row[i].is_text() && !IsUtf8(row[i].bytes());
      done_.broken_texts += is_broken;
      AppendValue(out, fields_[i].is_row_number ? Value::Int(number)
                       : is_broken              ? Value::Blob(row[i].bytes())
                                                : row[i]);
    }
    batch_.append(record_.data(), out.size());
    ++done_.rows;
    return absl::OkStatus();
  }

  absl::Status Send() {
    if (batch_.empty()) return absl::OkStatus();
    std::string columns;
    std::string marks;
    for (size_t i = 0; i < fields_.size(); ++i) {
      const Field& field = fields_[i];
      if (field.is_generated || (i >= width_ && field.value_if_missing.empty())) continue;
      columns += (columns.empty() ? "" : ", ") + QuoteName(field.column);
      marks += (marks.empty() ? "" : ", ") + (i < width_ ? "?" : field.value_if_missing);
    }
    // The table's own ON CONFLICT could drop a row in silence.
    RETURN_IF_ERROR(target_.RunForEach(
        fmt::format("INSERT OR ABORT INTO {} ({}) VALUES ({})", QuoteName(table_), columns, marks),
        batch_));
    batch_.clear();
    return absl::OkStatus();
  }

  Client& target_;
  const std::string_view table_;
  Conversion& done_;
  std::vector<Field> fields_;
  size_t width_ = 0;
  std::string record_;
  std::string batch_;
};

absl::Status CopyCounters(SqliteFile& source, Client& target, std::span<const Object> objects,
                          int64_t root) {
  return source.ReadTree(root, [&](int64_t, std::span<Value> row) {
    // A program may have written any row there.
    if (row.size() != 2 || !row[0].is_text() ||
        std::ranges::find(objects, row[0].bytes(), &Object::name) == objects.end())
      return absl::OkStatus();
    return target.Run(fmt::format("INSERT INTO sqlite_sequence VALUES ({}, {})", QuoteValue(row[0]),
                                  QuoteValue(row[1])));
  });
}

absl::Status CopyObject(SqliteFile& source, Client& target, const Object& object,
                        Conversion& done) {
  RETURN_IF_ERROR(target.Run(object.sql));
  if (object.type != "table") return absl::OkStatus();
  ++done.tables;
  return TableCopier(target, object.name, done).Copy(source, object.root);
}

absl::Status CopyAll(SqliteFile& source, Client& target, Conversion& done) {
  ASSIGN_OR_RETURN(const std::vector<Object> objects, ReadSchema(source));
  // Triggers come last, so that no row fires one.
  for (const std::string_view type : {"table", "index", "view", "trigger"}) {
    for (const Object& object : objects) {
      if (object.type != type || object.is_internal()) continue;
      if (const absl::Status status = CopyObject(source, target, object, done); !status.ok())
        return Error(CodeOf(status), "{} {}: {}", type, Excerpt(object.name), MessageOf(status));
    }
  }
  if (const auto counters = std::ranges::find(objects, "sqlite_sequence", &Object::name);
      counters != objects.end())
    RETURN_IF_ERROR(CopyCounters(source, target, objects, counters->root));
  RETURN_IF_ERROR(target.Run(fmt::format("PRAGMA user_version = {}", source.user_version())));
  return target.Run(fmt::format("PRAGMA application_id = {}", source.application_id()));
}

}  // namespace

absl::StatusOr<Conversion> Convert(SqliteFile& source, Client& target) {
  target.set_dialect(Dialect::kSqlite);
  RETURN_IF_ERROR(target.Run("PRAGMA foreign_keys = OFF"));
  RETURN_IF_ERROR(target.Run("BEGIN"));
  Conversion done;
  const absl::Status copied = CopyAll(source, target, done);
  // A writer would explain what looks like damage.
  RETURN_IF_ERROR(source.RequireUnchanged());
  RETURN_IF_ERROR(copied);
  RETURN_IF_ERROR(target.Run("COMMIT"));
  return done;
}

}  // namespace minisql
