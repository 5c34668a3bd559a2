// Documents and paths, sound or damaged, against SQLite's JSON functions. Beyond not crashing:
//  1. Both take the same texts for valid, and give the same answers and failures, but for the
//     differences that docs/sql.md lists.
//  2. Whatever a function gives as JSON is valid.

#include <sqlite3.h>

#include <cmath>
#include <cstdint>
#include <cstdio>
#include <cstdlib>
#include <string>
#include <string_view>
#include <vector>

#include "base/sim/choices.h"
#include "frontend/functions/function.h"
#include "frontend/functions/table_function.h"
#include "frontend/json/element.h"

namespace minisql {
namespace {

using sim::Choices;
using Texts = std::vector<std::string>;

constexpr const char* kKeys[] = {"a", "b", "a1", "a b", "é", "", "[", "}"};

std::string Space(Choices& choices) {
  constexpr const char* kSpaces[] = {"", "", "", "", " ", "\n\t\r "};
  return choices.Among(kSpaces);
}

std::string Document(Choices& choices, int depth) {
  constexpr const char* kScalars[] = {"1",
                                      "-0",
                                      "2.50",
                                      "1E+2",
                                      "true",
                                      "false",
                                      "null",
                                      "\"\"",
                                      "\"a ,]}\"",
                                      R"("\\")",
                                      R"("\"\n\/")",
                                      R"("\u00e9\ud83d\ude00")",
                                      "9223372036854775808",
                                      "-9223372036854775808"};
  const size_t form = depth == 0 ? 0 : choices.Below(4);
  if (form == 0) return Space(choices) + choices.Among(kScalars);
  std::string text = form == 1 ? "[" : "{";
  size_t key = choices.Below(3);
  for (size_t count = choices.Below(4), i = 0; i < count; ++i, key += 1 + choices.OneIn(3)) {
    text += i == 0 ? "" : ",";
    text += Space(choices);
    if (form > 1) text += "\"" + std::string(kKeys[key]) + "\"" + Space(choices) + ":";
    text += Document(choices, depth - 1);
    text += Space(choices);
  }
  return text + (form == 1 ? "]" : "}");
}

std::string Path(Choices& choices) {
  constexpr const char* kSteps[] = {".a",  ".b",  ".a1", ".\"a b\"", ".é",    ".\"\"",
                                    "[0]", "[0]", "[1]", "[2]",      "[#-1]", "[#-3]"};
  // SQLite 3.40 makes no new array for this step, so it comes only first.
  if (choices.OneIn(12)) return "$[#]";
  std::string path = "$";
  for (size_t count = 1 + choices.Below(3); count > 0; --count) path += choices.Among(kSteps);
  return path;
}

// Returns whether it has changed the text. SQLite would stop at a NUL.
bool Damage(Choices& choices, std::string* text) {
  constexpr std::string_view kBytes = "[]{}\",:.-+0e\\u#$ \t";
  bool is_damaged = false;
  while (choices.OneIn(4)) {
    const size_t at = choices.Below(text->size() + 1);
    text->erase(at, choices.Below(3));
    if (choices.OneIn(2)) {
      text->insert(at, 1,
                   choices.OneIn(4) ? static_cast<char>(1 + choices.Below(255))
                                    : kBytes[choices.Below(kBytes.size())]);
    }
    is_damaged = true;
  }
  return is_damaged;
}

// Values, or one error. SQLite rounds the last digit of a float that it reads differently.
class Answer {
 public:
  void Add(Value value) {
    if (value.is_float()) floats_.push_back(value.as_float());
    text_ += value.is_null()    ? "NULL"
             : value.is_int()   ? std::to_string(value.as_int())
             : value.is_float() ? "a float"
                                : "'" + std::string(value.bytes()) + "'";
    text_ += ' ';
  }
  void Fail() {
    floats_.clear();
    text_ = "an error";
  }

  void RequireSameAs(const Answer& theirs, std::string_view name, const Texts& arguments) const {
    bool same = text_ == theirs.text_;
    for (size_t i = 0; same && i < floats_.size(); ++i) {
      const double other = theirs.floats_[i];
      same =
          floats_[i] == other || std::abs(floats_[i] - other) <= std::abs(other) * 1e-14 + 1e-300;
    }
    if (same) return;
    std::fprintf(stderr, "%s gives %s, not %s, for:\n", std::string(name).c_str(), text_.c_str(),
                 theirs.text_.c_str());
    for (const std::string& argument : arguments) std::fprintf(stderr, "%s\n", argument.c_str());
    std::abort();
  }

 private:
  std::string text_;
  std::vector<double> floats_;
};

Value ValueAt(sqlite3_stmt* statement, int column) {
  const int type = sqlite3_column_type(statement, column);
  if (type == SQLITE_NULL) return {};
  if (type == SQLITE_INTEGER) return Value::Int(sqlite3_column_int64(statement, column));
  if (type == SQLITE_FLOAT) return Value::Float(sqlite3_column_double(statement, column));
  const auto* text = reinterpret_cast<const char*>(sqlite3_column_text(statement, column));
  return Value::Text({text, static_cast<size_t>(sqlite3_column_bytes(statement, column))});
}

Answer AskSqlite(const std::string& sql, const Texts& arguments) {
  static sqlite3* const sqlite = [] {
    sqlite3* opened = nullptr;
    sqlite3_open(":memory:", &opened);
    return opened;
  }();
  sqlite3_stmt* statement = nullptr;
  if (sqlite3_prepare_v2(sqlite, sql.c_str(), -1, &statement, nullptr) != SQLITE_OK) std::abort();
  for (int number = 0; const std::string& argument : arguments) {
    sqlite3_bind_text(statement, ++number, argument.c_str(), -1, SQLITE_STATIC);
  }
  Answer answer;
  while (sqlite3_step(statement) == SQLITE_ROW) {
    for (int i = 0; i < sqlite3_column_count(statement); ++i) answer.Add(ValueAt(statement, i));
  }
  if (sqlite3_finalize(statement) != SQLITE_OK) answer.Fail();
  return answer;
}

// In blocks of their exact size, so that the sanitizer sees a read past the end.
std::vector<Value> ValuesOf(const Texts& texts, std::vector<std::vector<char>>* blocks) {
  std::vector<Value> values;
  for (const std::string& text : texts) {
    values.push_back(
        Value::Text({blocks->emplace_back(text.begin(), text.end()).data(), text.size()}));
  }
  return values;
}

void TryScalar(const std::string& name, const Texts& arguments, bool compares) {
  Arena arena;
  FunctionContext context = {.arena = &arena};
  std::vector<std::vector<char>> blocks;
  const ScalarFunction& function = *FindScalarFunction(name, arguments.size()).value();
  const absl::StatusOr<Value> result = function.call(ValuesOf(arguments, &blocks), context);
  Answer ours;
  result.ok() ? ours.Add(*result) : ours.Fail();
  if (function.json.gives && result.ok() && !result->is_null() &&
      !json::Element::IsValid(result->bytes())) {
    ours.RequireSameAs({}, name + ", which is not valid,", arguments);
  }
  if (!compares) return;
  constexpr const char* kLists[] = {"(?)", "(?, ?)", "(?, ?, ?)"};
  const std::string list =
      function.json.argument_step != 0 ? "(?, ?, json(?))" : kLists[arguments.size() - 1];
  ours.RequireSameAs(AskSqlite("SELECT \"" + name + "\"" + list, arguments), name, arguments);
}

void TryRows(const std::string& name, const Texts& arguments, bool compares) {
  Arena arena;
  std::vector<std::vector<char>> blocks;
  const TableFunction& function = *FindTableFunction(name, arguments.size(), {}).value();
  const std::unique_ptr<FunctionRows> rows = function.make();
  Answer ours;
  if (rows->Start(ValuesOf(arguments, &blocks), &arena).ok()) {
    while (rows->Next()) {
      for (size_t i = 0; i < function.columns.size(); ++i) ours.Add(rows->Get(i, &arena));
    }
  } else {
    ours.Fail();
  }
  if (!compares) return;
  const std::string list = arguments.size() == 1 ? "(?)" : "(?, ?)";
  ours.RequireSameAs(AskSqlite("SELECT * FROM " + name + list, arguments), name, arguments);
}

void Fuzz(Choices& choices) {
  std::string document = Document(choices, 3);
  std::string path = Path(choices);
  const std::string other_path = Path(choices);
  const std::string value = Document(choices, 2);
  const bool is_sound_document = !Damage(choices, &document);
  const bool is_sound_path = !Damage(choices, &path);
  // Damage may have put an escape into a key, or cut a surrogate pair.
  const bool reads_alike =
      (is_sound_document || document.find('\\') == std::string::npos) && is_sound_path;

  TryScalar("json_valid", {document}, true);
  TryScalar("json", {document}, true);
  for (const char* name : {"json_extract", "->", "->>", "json_type", "json_array_length"}) {
    TryScalar(name, {document, path}, reads_alike);
  }
  TryScalar("json_extract", {document, path, other_path}, reads_alike);
  TryScalar("json_remove", {document, path}, reads_alike);
  std::string compact;
  json::AppendCompact(&compact, value);
  for (const char* name : {"json_set", "json_insert", "json_replace"}) {
    TryScalar(name, {document, path, compact}, reads_alike);
  }
  TryScalar("json_patch", {document, value}, is_sound_document);
  TryRows("json_each", {document, path}, reads_alike);
  TryRows("json_each", {document}, reads_alike);
  TryRows("json_tree", {document, path}, false);
  TryRows("json_tree", {document}, reads_alike);
}

}  // namespace
}  // namespace minisql

extern "C" int LLVMFuzzerTestOneInput(const uint8_t* data, size_t size) {
  minisql::sim::Choices choices({data, size});
  minisql::Fuzz(choices);
  return 0;
}
