// The table of functions, and those that belong to no family.

#include "frontend/functions/function.h"

#include <algorithm>
#include <numeric>
#include <vector>

#include "base/error_detail.h"
#include "base/fork.h"
#include "base/text/name.h"
#include "base/text/utf8.h"
#include "frontend/functions/conversion.h"
#include "frontend/functions/families.h"
#include "frontend/parser/dialect.h"

namespace minisql {
namespace functions {
namespace {

using enum DataType;
using enum ScalarFunction::Stability;

DataType TypeOfAnyOne(Types arguments) {
  return std::accumulate(arguments.begin(), arguments.end(), kNull, CommonType);
}
DataType TypeOfBranches(Types arguments) { return TypeOfAnyOne(arguments.subspan(1)); }
DataType TypeOfFirst(Types arguments) { return arguments[0]; }

Result Coalesce(Arguments arguments, FunctionContext&) {
  const auto found = std::ranges::find_if_not(arguments, &Value::is_null);
  return found == arguments.end() ? Value() : *found;
}

Result Iif(Arguments arguments, FunctionContext&) {
  return IsTrue(arguments[0]) ? arguments[1] : arguments[2];
}

Result NullIf(Arguments arguments, FunctionContext&) {
  return Compare(arguments[0], arguments[1]) == 0 ? Value() : arguments[0];
}

// Of equal values, such as 1 and 1.0, SQLite's min() gives the last and its max() the first.
Result Min(Arguments arguments, FunctionContext&) {
  Value least = arguments[0];
  for (const Value value : arguments) least = Compare(value, least) <= 0 ? value : least;
  return least;
}

Result Max(Arguments arguments, FunctionContext&) {
  return std::ranges::max(arguments, [](Value a, Value b) { return Compare(a, b) < 0; });
}

Result FirstArgument(Arguments arguments, FunctionContext&) { return arguments[0]; }

Result NameOfType(Arguments arguments, FunctionContext&) {
  return Value::Text(NameOf(TypeOf(arguments[0])));
}

Result Random(Arguments, FunctionContext& context) {
  // Never the least integer, so that abs(random()) cannot fail.
  return Value::Int(std::max(static_cast<int64_t>(context.env->Random()), -INT64_MAX));
}

Result RandomBlob(Arguments arguments, FunctionContext& context) {
  const size_t size = std::max<int64_t>(ToInt(arguments[0]), 1);
  RETURN_IF_ERROR(CheckResultSize(size));
  char* bytes = context.arena->Allocate(size + sizeof(uint64_t));
  for (size_t at = 0; at < size; at += sizeof(uint64_t)) Store(bytes + at, context.env->Random());
  return Value::Blob({bytes, size});
}

Result ZeroBlob(Arguments arguments, FunctionContext& context) {
  const size_t size = std::max<int64_t>(ToInt(arguments[0]), 0);
  RETURN_IF_ERROR(CheckResultSize(size));
  char* bytes = context.arena->Allocate(size);
  std::fill_n(bytes, size, '\0');
  return Value::Blob({bytes, size});
}

template <int64_t FunctionContext::* counter>
Result Counter(Arguments, FunctionContext& context) {
  context.saw_changes = true;
  return Value::Int(context.*counter);
}

Result Database(Arguments, FunctionContext& context) {
  return TextResult(context.database, context);
}

// That of the SQLite whose behaviour the sqlite dialect follows.
Result SqliteVersion(Arguments, FunctionContext&) { return Value::Text(kSqliteVersion); }
Result SqliteSourceId(Arguments, FunctionContext&) { return Value::Text(kSqliteSourceId); }

// The parser gives it the action's keyword, and the message.
Result Raise(Arguments arguments, FunctionContext& context) {
  using enum FunctionContext::Raised;
  const std::string_view action = arguments[0].is_text() ? arguments[0].bytes() : "";
  context.raised = action == "IGNORE"     ? kIgnore
                   : action == "FAIL"     ? kFail
                   : action == "ROLLBACK" ? kRollback
                                          : kAbort;
  const Value message = ApplyAffinity(arguments[1], Affinity::kText, context.arena);
  return WithDetail(Fault::kRaised, "",
                    Error(ErrorCode::kConstraint, "{}", message.is_text() ? message.bytes() : ""));
}

constexpr ScalarFunction kGeneral[] = {
    {"changes", 0, 0, {Gives<kInteger>, kAny}, Counter<&FunctionContext::changes>, kPerStatement},
    {"coalesce", 2, kAnyNumber, {TypeOfAnyOne, kAny}, Coalesce},
    {"database", 0, 0, {Gives<kText>, kAny}, Database, kPerStatement},
    {"ifnull", 2, 2, {TypeOfAnyOne, kAny}, Coalesce},
    {"iif", 3, 3, {TypeOfBranches, kAny}, Iif},
    {"last_insert_id",
     0,
     0,
     {Gives<kInteger>, kAny},
     Counter<&FunctionContext::last_insert_rowid>,
     kPerStatement},
    {"last_insert_rowid",
     0,
     0,
     {Gives<kInteger>, kAny},
     Counter<&FunctionContext::last_insert_rowid>,
     kPerStatement},
    {"likelihood", 2, 2, {TypeOfFirst, kAny, kReal}, FirstArgument},
    {"likely", 1, 1, {TypeOfFirst, kAny}, FirstArgument},
    {"max", 2, kAnyNumber, {TypeOfAnyOne, kAny}, UnlessNull<Max>},
    {"min", 2, kAnyNumber, {TypeOfAnyOne, kAny}, UnlessNull<Min>},
    {"nullif", 2, 2, {TypeOfFirst, kAny}, NullIf},
    {"raise", 2, 2, {Gives<kNull>, kAny}, Raise, kVolatile},
    {"random", 0, 0, {Gives<kInteger>, kAny}, Random, kVolatile},
    {"randomblob", 1, 1, {Gives<kBlob>, kInteger}, RandomBlob, kVolatile},
    {"sqlite_source_id", 0, 0, {Gives<kText>, kAny}, SqliteSourceId},
    {"sqlite_version", 0, 0, {Gives<kText>, kAny}, SqliteVersion},
    {"total_changes",
     0,
     0,
     {Gives<kInteger>, kAny},
     Counter<&FunctionContext::total_changes>,
     kPerStatement},
    {"typeof", 1, 1, {Gives<kText>, kAny}, NameOfType},
    {"unlikely", 1, 1, {TypeOfFirst, kAny}, FirstArgument},
    {"zeroblob", 1, 1, {Gives<kBlob>, kInteger}, ZeroBlob},
};

absl::Status NoSuchFunction(std::string_view name) {
  Suggestion suggestion(name);
  for (const char* aggregate :
       {"avg", "count", "group_concat", "json_group_array", "json_group_object", "sum", "total"}) {
    suggestion.Consider(aggregate);
  }
  for (const ScalarFunction& function : ScalarFunctions()) suggestion.Consider(function.name);
  return WithDetail(Fault::kNoFunction, name,
                    Error(ErrorCode::kNotFound, "there is no function \"{}\"{}", Excerpt(name),
                          suggestion.Text()));
}

}  // namespace

absl::Status CheckArgumentCount(std::string_view name, size_t least, size_t most, size_t count) {
  if (count >= least && count <= most) return absl::OkStatus();
  const size_t bound = count < least ? least : most;
  return WithDetail(Fault::kArgumentCount, name,
                    Error(ErrorCode::kInvalid, "{}() takes {}{} argument{}, not {}", name,
                          least == most    ? ""
                          : bound == least ? "at least "
                                           : "at most ",
                          bound, bound == 1 ? "" : "s", count));
}

}  // namespace functions

std::span<const ScalarFunction> ScalarFunctions() {
  return MadeOnce([] {
    std::vector<ScalarFunction> table;
    for (const functions::Family family :
         {functions::Family(functions::kGeneral), functions::TextFunctions(),
          functions::MathFunctions(), functions::TimeFunctions(), functions::JsonFunctions(),
          functions::RegexpFunctions(), functions::MySqlTextFunctions(),
          functions::MySqlMathFunctions(), functions::MySqlTimeFunctions(),
          functions::MySqlTimeFormatFunctions()}) {
      table.insert(table.end(), family.begin(), family.end());
    }
    std::ranges::sort(table, {}, &ScalarFunction::name);
    return table;
  });
}

DataType ResultTypeOf(const ScalarFunction& function, std::span<const DataType> arguments) {
  return function.signature.result(arguments);
}

DataType ArgumentTypeOf(const ScalarFunction& function, size_t position) {
  const auto& types = function.signature.arguments;
  return types[std::min(position, types.size() - 1)];
}

absl::StatusOr<const ScalarFunction*> FindScalarFunction(std::string_view name,
                                                         size_t argument_count) {
  const std::string folded = FoldName(name);
  const std::span<const ScalarFunction> all = ScalarFunctions();
  const auto found = std::ranges::lower_bound(all, folded, {}, &ScalarFunction::name);
  if (found == all.end() || found->name != folded) return functions::NoSuchFunction(name);
  RETURN_IF_ERROR(functions::CheckArgumentCount(found->name, found->min_arguments,
                                                found->max_arguments, argument_count));
  return &*found;
}

}  // namespace minisql
