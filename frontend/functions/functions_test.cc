// Operators and functions against SQLite's, on every combination of some awkward values.

#include <sqlite3.h>

#include <algorithm>
#include <cmath>
#include <cstdlib>
#include <ctime>
#include <functional>
#include <random>
#include <string>
#include <vector>

#include "base/data_type.h"
#include "base/limits.h"
#include "base/testing.h"
#include "frontend/functions/conversion.h"
#include "frontend/functions/function.h"
#include "frontend/functions/operators.h"
#include "frontend/parser/quote.h"

namespace minisql {
namespace {

using Values = std::vector<Value>;
using Evaluate = std::function<absl::StatusOr<Value>(Arguments)>;

Values Texts(std::initializer_list<const char*> texts) {
  Values values;
  for (const char* text : texts) values.push_back(Value::Text(text));
  return values;
}

Values Ints(std::initializer_list<int64_t> numbers) {
  Values values;
  for (const int64_t number : numbers) values.push_back(Value::Int(number));
  return values;
}

Values Floats(std::initializer_list<double> numbers) {
  Values values;
  for (const double number : numbers) values.push_back(Value::Float(number));
  return values;
}

Values operator+(Values a, const Values& b) {
  a.insert(a.end(), b.begin(), b.end());
  return a;
}

const Values kNull = {Value()};
const Values kSmall = kNull + Ints({0, 1, 2, 3, 7, -1, -2, -3, -9}) + Floats({1.9}) + Texts({"2"});
const Values kWords = kNull + Ints({121}) + Floats({1.5}) + Values{Value::Blob("ab")} +
                      Texts({"", " ", "a", "ab", " abBA a ", "é", "aé中é", "1", "it's"});
const Values kAny = kWords + Ints({0, -1, 2, 63, -64, INT64_MAX, INT64_MIN}) +
                    Floats({0.0, 0.5, -2.5, 3.0, 1e15, 1e19, -1e300, INFINITY}) +
                    Texts({"0", " 12 ", "-3.0", "1e2", "2.5x", "7x", ".5", "9223372036854775808"}) +
                    Values{Value::Blob("12")};

class FunctionsTest : public ::testing::Test {
 protected:
  FunctionsTest() { sqlite3_open(":memory:", &sqlite_); }
  ~FunctionsTest() override { sqlite3_close(sqlite_); }

  absl::StatusOr<Value> Call(std::string_view name, Arguments arguments) {
    ASSIGN_OR_RETURN(const ScalarFunction* function, FindScalarFunction(name, arguments.size()));
    ASSIGN_OR_RETURN(const Value result, function->call(arguments, context_));
    std::vector<DataType> types;
    for (const Value argument : arguments) types.push_back(TypeOf(argument));
    ExpectDeclared(*function, types, result);
    return result;
  }
  // Tries the arguments' own types, and from `position` on each wider one too.
  static void ExpectDeclared(const ScalarFunction& function, std::vector<DataType>& types,
                             Value result, size_t position = 0) {
    if (position == std::min<size_t>(types.size(), 3)) {
      const DataType declared = ResultTypeOf(function, types);
      if (HasType(result, declared)) return;
      FAIL() << function.name << " gave " << QuoteValue(result) << ", not " << NameOf(declared);
    }
    const DataType own = types[position];
    for (const DataType type :
         {DataType::kAny, DataType::kNull, DataType::kInteger, DataType::kReal, DataType::kNumber,
          DataType::kText, DataType::kBlob}) {
      if (CommonType(own, type) != type) continue;
      types[position] = type;
      ExpectDeclared(function, types, result, position + 1);
    }
    types[position] = own;
  }
  std::string Show(std::string_view name, const Values& arguments) {
    return Show(Call(name, arguments));
  }
  static std::string Show(const absl::StatusOr<Value>& result) {
    if (!result.ok()) return "an error";
    return QuoteValue(result->is_float() ? Value::Float(result->as_float() + 0.0) : *result);
  }

  // Compares `evaluate` with SQLite's `expr`, for each way to take one argument from each list.
  void ExpectLikeSqlite(const std::string& expr, const std::vector<Values>& lists,
                        const Evaluate& evaluate) {
    sqlite3_stmt* statement = nullptr;
    ASSERT_EQ(sqlite3_prepare_v2(sqlite_, ("SELECT " + expr).c_str(), -1, &statement, nullptr), 0);
    size_t combinations = 1;
    for (const Values& list : lists) combinations *= list.size();
    for (size_t i = 0, failures = 0; i < combinations && failures < 6; ++i) {
      Values arguments;
      std::string shown;
      for (size_t rest = i; const Values& list : lists) {
        arguments.push_back(list[rest % list.size()]);
        shown += " " + QuoteValue(arguments.back());
        rest /= list.size();
      }
      const std::string ours = Show(evaluate(arguments));
      const std::string theirs = Show(AskSqlite(statement, arguments));
      if (ours == theirs) continue;
      ++failures;
      ADD_FAILURE() << expr << " of" << shown << " is " << ours << ", not " << theirs;
    }
    sqlite3_finalize(statement);
  }

  void ExpectLikeSqlite(const std::string& function, const std::vector<Values>& lists) {
    std::string marks;
    for (size_t i = 0; i < lists.size(); ++i) marks += i == 0 ? "?" : ", ?";
    ExpectLikeSqlite(function + "(" + marks + ")", lists,
                     [&](Arguments arguments) { return Call(function, arguments); });
  }

  Arena arena_;
  FunctionContext context_ = {.env = &Env::Posix(), .arena = &arena_};

 private:
  absl::StatusOr<Value> AskSqlite(sqlite3_stmt* statement, Arguments arguments) {
    sqlite3_reset(statement);
    for (int at = 0; const Value value : arguments) {
      sqlite3_bind_null(statement, ++at);
      if (value.is_int()) sqlite3_bind_int64(statement, at, value.as_int());
      if (value.is_float()) sqlite3_bind_double(statement, at, value.as_float());
      if (!value.has_bytes()) continue;
      const std::string_view bytes = value.bytes().empty() ? "" : value.bytes();
      if (value.is_text()) sqlite3_bind_text(statement, at, bytes.data(), bytes.size(), nullptr);
      if (value.is_blob()) sqlite3_bind_blob(statement, at, bytes.data(), bytes.size(), nullptr);
    }
    if (sqlite3_step(statement) != SQLITE_ROW) return absl::UnknownError("");
    const int type = sqlite3_column_type(statement, 0);
    if (type == SQLITE_NULL) return Value();
    if (type == SQLITE_INTEGER) return Value::Int(sqlite3_column_int64(statement, 0));
    if (type == SQLITE_FLOAT) return Value::Float(sqlite3_column_double(statement, 0));
    const auto* bytes = static_cast<const char*>(sqlite3_column_blob(statement, 0));
    return Value::Bytes(type == SQLITE_TEXT ? Type::kText : Type::kBlob,
                        {bytes, static_cast<size_t>(sqlite3_column_bytes(statement, 0))});
  }

  sqlite3* sqlite_ = nullptr;
};

TEST_F(FunctionsTest, Operators) {
  const std::pair<std::string, Value (*)(Value, Value)> binary[] = {
      {"+", Add},    {"-", Subtract}, {"*", Multiply},   {"/", Divide},     {"%", Remainder},
      {"&", BitAnd}, {"|", BitOr},    {"<<", ShiftLeft}, {">>", ShiftRight}};
  for (const auto& [op, apply] : binary) {
    ExpectLikeSqlite("? " + op + " ?", {kAny, kAny},
                     [&](Arguments a) { return apply(a[0], a[1]); });
  }
  ExpectLikeSqlite("? || ?", {kAny, kWords},
                   [&](Arguments a) { return Concat(a[0], a[1], &arena_); });
  ExpectLikeSqlite("-?", {kAny}, [](Arguments a) { return Negate(a[0]); });
  ExpectLikeSqlite("~?", {kAny}, [](Arguments a) { return BitNot(a[0]); });
  ExpectLikeSqlite("NOT ?", {kAny}, [](Arguments a) { return Not(a[0]); });
}

TEST_F(FunctionsTest, CastsAndAffinities) {
  const std::pair<std::string, ast::TypeKind> types[] = {
      {"INT", ast::TypeKind::kInt},         {"REAL", ast::TypeKind::kFloat},
      {"NUMERIC", ast::TypeKind::kNumeric}, {"DATE", ast::TypeKind::kDateTime},
      {"TEXT", ast::TypeKind::kText},       {"BLOB", ast::TypeKind::kBlob}};
  for (const auto& [name, type] : types) {
    const std::string cast = "CAST(? AS " + name + ")";
    ExpectLikeSqlite(cast, {kAny}, [&](Arguments a) { return Cast(a[0], type, &arena_); });
    ExpectLikeSqlite(cast + " < ?", {kAny, kAny}, [&](Arguments a) {
      const Affinity affinity = ComparisonAffinity(AffinityOf(type), Affinity::kNone);
      if (a[0].is_null() || a[1].is_null()) return Value();
      return Value::Bool(
          Compare(Cast(a[0], type, &arena_), ApplyAffinity(a[1], affinity, &arena_)) < 0);
    });
  }
}

TEST_F(FunctionsTest, EveryFunctionGivesItsDeclaredType) {
  const Values values = kNull + Ints({0, 2}) + Floats({-1.5}) + Values{Value::Blob("12")} +
                        Texts({"", "7", "2.5", "2020-01-01", "subsec"});
  for (const ScalarFunction& function : ScalarFunctions()) {
    size_t combinations = 1;
    for (size_t count = 0; count <= 3; ++count, combinations *= values.size()) {
      if (count < function.min_arguments || count > function.max_arguments) continue;
      for (size_t i = 0; i < combinations && !HasFailure(); ++i) {
        Values arguments;
        for (size_t rest = i; arguments.size() < count; rest /= values.size()) {
          arguments.push_back(values[rest % values.size()]);
        }
        Call(function.name, arguments).IgnoreError();
      }
    }
  }
}

TEST_F(FunctionsTest, DeclaredTypesAreNarrow) {
  const auto result = [](std::string_view name, const std::vector<DataType>& types) {
    return NameOf(ResultTypeOf(**FindScalarFunction(name, types.size()), types));
  };
  EXPECT_EQ(result("abs", {DataType::kInteger}), "integer");
  EXPECT_EQ(result("substr", {DataType::kText, DataType::kAny}), "text");
  EXPECT_EQ(result("coalesce", {DataType::kNull, DataType::kInteger, DataType::kReal}), "number");
  EXPECT_EQ(result("iif", {DataType::kInteger, DataType::kText, DataType::kNull}), "text");
  const ScalarFunction& strftime = **FindScalarFunction("strftime", 9);
  EXPECT_EQ(ArgumentTypeOf(strftime, 1), DataType::kAny);
  EXPECT_EQ(ArgumentTypeOf(strftime, 8), DataType::kText);
}

TEST_F(FunctionsTest, FunctionsOfAnyValue) {
  for (const char* name :
       {"abs",     "hex",    "length",  "lower",  "upper", "ltrim", "rtrim",   "trim", "round",
        "sign",    "typeof", "unicode", "likely", "ceil",  "floor", "trunc",   "acos", "acosh",
        "asin",    "asinh",  "atan",    "atanh",  "cos",   "cosh",  "degrees", "exp",  "ln",
        "radians", "sin",    "sinh",    "sqrt",   "tan",   "tanh"}) {
    ExpectLikeSqlite(name, {kAny});
  }
  for (const char* name :
       {"coalesce", "ifnull", "nullif", "min", "max", "instr", "atan2", "mod", "pow"}) {
    ExpectLikeSqlite(name, {kAny, kAny});
  }
  ExpectLikeSqlite("iif", {kAny, Ints({1}), Ints({2})});
  ExpectLikeSqlite("log", {kSmall, kSmall});
  ExpectLikeSqlite("zeroblob", {kSmall});
  ExpectLikeSqlite("pi", {});
  EXPECT_EQ(Show("log10", Ints({1000})), "3.0");
  EXPECT_EQ(Show("log2", Ints({8})), "3.0");
}

TEST_F(FunctionsTest, TextFunctions) {
  ExpectLikeSqlite("substr", {kWords, kSmall});
  ExpectLikeSqlite("substr", {kWords, kSmall, kSmall});
  ExpectLikeSqlite("replace", {kWords, kWords, kWords});
  ExpectLikeSqlite("trim", {kWords, kWords});
  ExpectLikeSqlite("quote", {kWords + Floats({0.1, 1e20})});
  ExpectLikeSqlite("char", {Ints({65, 233, 0x4e2d, 0x1f600, -1, 0x110000}), Ints({66})});
  // SQLite has these only after 3.40.
  EXPECT_EQ(Show("concat", Texts({"a"}) + kNull + Ints({1})), "'a1'");
  EXPECT_EQ(Show("concat_ws", Texts({", ", ""}) + kNull + Ints({1})), "', 1'");
  EXPECT_EQ(Show("octet_length", Texts({"é"})), "2");
  EXPECT_EQ(Show("unhex", Texts({"0aFf"})), "X'0AFF'");
  EXPECT_EQ(Show("unhex", Texts({"0aF"})), "NULL");
  EXPECT_EQ(Show("unistr", Texts({R"(a\u00e9\\\0041\+01F600)"})), R"('aé\A😀')");
  EXPECT_EQ(Show("unistr", Texts({R"(\x)"})), "an error");
}

TEST_F(FunctionsTest, Patterns) {
  std::mt19937 random(1);
  const auto made_of = [&](std::initializer_list<const char*> parts, size_t count) {
    Values values;
    while (values.size() < count) {
      std::string text;
      for (size_t size = random() % 7; size > 0; --size)
        text += parts.begin()[random() % parts.size()];
      values.push_back(arena_.Copy(Value::Text(text)));
    }
    return values;
  };
  const Values texts = kNull + Ints({11}) + made_of({"a", "a", "B", "é", "%", "-", "]"}, 60);
  ExpectLikeSqlite("like", {made_of({"A", "b", "é", "É", "%", "%", "_", "1"}, 200), texts});
  ExpectLikeSqlite("like", {made_of({"a", "é", "%", "%", "_"}, 60), texts,
                            kNull + Texts({"é", "%", "_", "", "ab"})});
  ExpectLikeSqlite("glob",
                   {made_of({"a", "b", "*", "*", "?", "[", "[^", "]", "-", "[a-é]"}, 400), texts});

  const std::string many(5000, 'a');
  std::string wildcards;
  for (int i = 0; i < 100; ++i) wildcards += "%a";
  EXPECT_EQ(Show("like", Texts({(wildcards + "b").c_str(), many.c_str()})), "0");
}

TEST_F(FunctionsTest, RoundAndPrintf) {
  const Values numbers = Floats({0.0, 0.5, 2.5, -2.5, 2.675, 1.005, 0.045, 99.995, -0.001, 1e-7,
                                 123456.789, 9.9999999, 1e15, 1e22, 1.0 / 3, -INFINITY});
  ExpectLikeSqlite("round", {numbers, kSmall});
  ExpectLikeSqlite("printf", {Texts({"%f", "%.0f", "%.2f", "%8.2f|", "%-8.1f|", "%+09.2f", "%#.0f",
                                     "%e", "%.2E", "%g", "%.3G", "%#g", "%!.15g", "%.0g", "% g"}),
                              numbers});
  ExpectLikeSqlite(
      "printf", {kNull + Texts({"%d", "%5d|", "%-5d|", "%05d", "%+i", "%,d", "%.4d", "%lld", "%u",
                                "%x", "%#X", "%#o", "100%%", "50%", "a%yb", "%d %d"}),
                 kAny + Ints({1234567, -1234})});
  ExpectLikeSqlite(
      "printf",
      {Texts({"%s", "%6s|", "%-6s|", "%!6s|", "%!.2s", "%.3s", "%q", "%Q", "%w", "%8Q"}), kWords});
  ExpectLikeSqlite("printf", {Texts({"%c", "%3c", "%.3c"}), Texts({"ab", "é"})});
  ExpectLikeSqlite("printf", {Texts({"%*d|", "%.*f"}), kSmall, Floats({12.5})});
  EXPECT_EQ(Show("printf", Texts({"%.2s", "aé"})), "'a'");  // Never half a character.
}

TEST_F(FunctionsTest, DatesAndTimes) {
  const Values times =
      kNull + Ints({0, 2460000, 1700000000, -5}) + Floats({2451545.25}) +
      Texts({"2024-02-29", "2023-01-31 23:59:59", "1999-12-31T12:30", "2021-01-03 01:02:03.456",
             "1969-07-20 20:17:40.5Z", "2020-06-15 10:00:00 -05:30", "0001-01-01", "9999-12-31",
             "12:34", "12:34:56", "2460000.5", "2023-13-01", "2023-1-1", "12:60", "soon", ""});
  const Values modifiers =
      kNull +
      Texts({"+1 day",        "-36 HOURS",  "1.5 months",    "-13 months",   "+1 year",
             "-0.5 years",    "90 minutes", "+0.25 seconds", "start of day", "start of month",
             "start of year", "weekday 0",  "weekday 3",     "weekday 7",    "unixepoch",
             "julianday",     "auto",       "+01:30",        "-00:00:30",    "1 fortnight",
             "day",           "+1e9 years"});
  for (const char* name : {"date", "time", "datetime", "julianday", "unixepoch"}) {
    ExpectLikeSqlite(name, {times});
    ExpectLikeSqlite(name, {times, modifiers});
  }
  ExpectLikeSqlite("datetime", {Texts({"2023-01-31 10:00"}), modifiers, modifiers});
  ExpectLikeSqlite(
      "strftime",
      {kNull + Texts({"%Y-%m-%d %H:%M:%S", "%f %j %s %w %W %%", "%J", "%y", "%"}), times});
  EXPECT_EQ(
      Show("strftime", Texts({"%e %F %G-%V %g %I%p %k %l%P %R %T %u %U", "2021-01-03 13:05"})),
      "' 3 2021-01-03 2020-53 20 01PM 13  1pm 13:05 13:05:00 7 01'");
  EXPECT_EQ(Show("time", Texts({"12:00:01.25", "subsec"})), "'12:00:01.250'");
  ExpectLikeSqlite("datetime", {Texts({"01:34:56+02:00"})});
  EXPECT_EQ(Show("date", Texts({"2023-02-31"})), "'2023-03-03'");
}

TEST_F(FunctionsTest, AFractionNeverReachesTheNextSecond) {
  const Values times = Texts({"2021-12-31 23:59:59.999999", "2024-02-29T23:59:59.9995Z",
                              "1969-12-31 23:59:59.999999999", "10:00:00.9999", "10:00:00.0006"});
  for (const char* name : {"date", "time", "datetime"}) ExpectLikeSqlite(name, {times});
  ExpectLikeSqlite("datetime", {times, Texts({"start of day", "start of month", "start of year"})});
  ExpectLikeSqlite("strftime", {Texts({"%Y-%m-%d %H:%M:%S"}), times});
  // SQLite 3.40 rounds in these, as far as 23:59:60.
  EXPECT_EQ(Show("time", Texts({"23:59:59.99999999999999999999"})), "'23:59:59'");
  EXPECT_EQ(Show("unixepoch", Texts({"1970-01-01 23:59:59.9999"})), "86399");
  EXPECT_EQ(Show("date", Texts({"2021-12-30 23:59:59.9999", "+1 day"})), "'2021-12-31'");
  EXPECT_EQ(Show("time", Texts({"9999-12-31 23:59:59.9999", "subsec"})), "'23:59:59.999'");
}

TEST_F(FunctionsTest, LocalTime) {
  setenv("TZ", "EST5EDT,M3.2.0,M11.1.0", 1);
  tzset();
  ExpectLikeSqlite("datetime",
                   {Texts({"2023-01-15 12:00", "2023-07-15 02:00"}), Texts({"localtime", "utc"})});
  EXPECT_EQ(Show("time", Texts({"2023-07-15 12:00", "localtime"})), "'08:00:00'");
}

TEST_F(FunctionsTest, NowIsOneMomentInAStatement) {
  context_.now_micros = 86'400'000'000 + 1'500'000;
  EXPECT_EQ(Show("current_timestamp", {}), "'1970-01-02 00:00:01'");
  EXPECT_EQ(Show("date", Texts({"NOW", "+1 day"})), "'1970-01-03'");
  context_.now_micros = 0;
  const std::string first = Show("julianday", {});
  context_.env->SleepMicros(5000);
  EXPECT_EQ(Show("julianday", {}), first);
}

TEST_F(FunctionsTest, RandomValuesDiffer) {
  EXPECT_NE(Show("random", {}), Show("random", {}));
  EXPECT_EQ(Call("randomblob", Ints({13}))->bytes().size(), 13);
}

TEST_F(FunctionsTest, RefusesResultsPastTheRowLimit) {
  const std::string half(kMaxRowBytes / 2 + 1, 'a');
  const Value big = Value::Text(half);
  const std::pair<const char*, Values> calls[] = {
      {"zeroblob", Ints({INT64_MAX})},
      {"randomblob", Ints({kMaxRowBytes + 1})},
      {"hex", {big}},
      {"concat", {big, big}},
      {"replace", Texts({"aaaa", "a"}) + Values{big}},
      {"printf", Texts({"%99999999999999999999d"})},
      {"printf", Texts({"%.2000000000f"})},
      {"like", {big, big}},
  };
  for (const auto& [name, arguments] : calls) {
    EXPECT_ERROR(Call(name, arguments), ErrorCode::kLimit) << name;
  }
  EXPECT_ERROR(Concat(big, big, &arena_), ErrorCode::kLimit);
}

TEST_F(FunctionsTest, NamesWhatIsWrongWithACall) {
  EXPECT_OK(FindScalarFunction("UPPER", 1));
  EXPECT_ERROR(FindScalarFunction("lenght", 1), ErrorCode::kNotFound, "did you mean \"length\"?");
  EXPECT_ERROR(FindScalarFunction("substr", 1), ErrorCode::kInvalid, "at least 2 arguments, not 1");
  EXPECT_ERROR(FindScalarFunction("abs", 2), ErrorCode::kInvalid, "takes 1 argument, not 2");
  EXPECT_ERROR(FindScalarFunction("json_extrat", 2), ErrorCode::kNotFound, "\"json_extract\"?");
}

}  // namespace
}  // namespace minisql
