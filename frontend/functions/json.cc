// SQLite's scalar JSON functions, and the operators -> and ->>.

#include "frontend/functions/json.h"

#include <optional>
#include <string>

#include "absl/strings/ascii.h"
#include "frontend/functions/conversion.h"
#include "frontend/functions/families.h"
#include "frontend/json/edit.h"
#include "frontend/json/element.h"
#include "frontend/json/path.h"
#include "frontend/json/values.h"

namespace minisql::functions {
namespace {

using enum DataType;
using json::Element;
using json::Placing;
using Found = absl::StatusOr<std::optional<Element>>;

// Of an argument that comes as JSON.
std::string_view JsonIn(Value argument) { return argument.is_text() ? argument.bytes() : "null"; }

absl::StatusOr<Element> Parse(Value document, FunctionContext& context) {
  return Element::Parse(ToText(document, context.arena));
}

Result CompactResult(std::string_view json, FunctionContext& context) {
  std::string compact;
  json::AppendCompact(&compact, json);
  return TextResult(compact, context);
}

Found Lookup(Element root, Value path, FunctionContext& context) {
  if (path.is_null()) return std::nullopt;
  ASSIGN_OR_RETURN(const json::Place place, json::Find(root, ToText(path, context.arena)));
  return place.element;
}

// The arguments are a document and perhaps a path.
Found ByPath(Arguments arguments, FunctionContext& context) {
  if (arguments[0].is_null()) return std::nullopt;
  ASSIGN_OR_RETURN(const Element root, Parse(arguments[0], context));
  return arguments.size() == 1 ? root : Lookup(root, arguments[1], context);
}

// The operators also take a key or an index, for short.
Found ByShortPath(Arguments arguments, FunctionContext& context) {
  const std::string_view given = ToText(arguments[1], context.arena);
  if (arguments[1].is_null() || given.starts_with('$')) return ByPath(arguments, context);
  const bool is_index = !given.empty() && absl::ascii_isdigit(given[0]);
  std::string path = is_index ? "$[" : given.starts_with('[') ? "$" : "$.";
  path.append(given).append(is_index ? "]" : "");
  const Value full[] = {arguments[0], Value::Text(path)};
  return ByPath(full, context);
}

// What `show` makes of the element that `find` gives, or NULL if there is none.
template <Found (*find)(Arguments, FunctionContext&), Result (*show)(Element, FunctionContext&)>
Result Get(Arguments arguments, FunctionContext& context) {
  ASSIGN_OR_RETURN(const std::optional<Element> element, find(arguments, context));
  return element ? show(*element, context) : Value();
}

Result ValueAsJson(Arguments arguments, FunctionContext& context) {
  if (arguments[0].is_null()) return Value();
  std::string text;
  RETURN_IF_ERROR(json::AppendValue(&text, arguments[0]));
  return TextResult(text, context);
}

Result TypedValueAsJson(Arguments arguments, FunctionContext& context) {
  const std::string_view type = ToText(arguments[1], context.arena);
  return type == "array" || type == "object" ? arguments[0] : ValueAsJson(arguments, context);
}

Result ShowText(Element element, FunctionContext& context) {
  return Value::Text(json::CompactText(element, context.arena));
}
Result ShowValue(Element element, FunctionContext& context) {
  return json::ToValue(element, context.arena);
}
Result ShowValueAsJson(Element element, FunctionContext& context) {
  const Value value = json::ToValue(element, context.arena);
  return element.is_container() ? value : ValueAsJson({&value, 1}, context);
}
Result ShowType(Element element, FunctionContext&) { return Value::Text(json::TypeName(element)); }
Result ShowLength(Element element, FunctionContext&) {
  if (element.kind() != json::Kind::kArray) return Value::Int(0);
  return Value::Int(static_cast<int64_t>(json::CountChildren(element)));
}

Result Extract(Arguments arguments, FunctionContext& context) {
  if (arguments.size() == 2) return Get<ByPath, ShowValue>(arguments, context);
  if (arguments[0].is_null()) return Value();
  ASSIGN_OR_RETURN(const Element root, Parse(arguments[0], context));
  std::string array;
  for (const Value path : arguments.subspan(1)) {
    ASSIGN_OR_RETURN(const std::optional<Element> element, Lookup(root, path, context));
    array += array.empty() ? '[' : ',';
    json::AppendCompact(&array, element ? element->text() : "null");
    RETURN_IF_ERROR(CheckResultSize(array.size()));
  }
  return TextResult(array += ']', context);
}

Result Valid(Arguments arguments, FunctionContext& context) {
  return Value::Bool(Element::IsValid(ToText(arguments[0], context.arena)));
}

Result Item(Arguments arguments, FunctionContext&) { return Value::Text(JsonIn(arguments[0])); }

void AppendMember(std::string* out, std::string_view key, Value value) {
  json::AppendString(out, key);
  out->append(":").append(JsonIn(value));
}

Result Member(Arguments arguments, FunctionContext& context) {
  if (arguments[0].is_null()) return Value();
  std::string member;
  AppendMember(&member, ToText(arguments[0], context.arena), arguments[1]);
  return TextResult(member, context);
}

template <char kOpener, char kCloser>
Result Enclose(Arguments arguments, FunctionContext& context) {
  return TextResult(std::string(1, kOpener).append(ToText(arguments[0], context.arena)) + kCloser,
                    context);
}

Result Array(Arguments arguments, FunctionContext& context) {
  std::string array = "[";
  for (const Value item : arguments) {
    array.append(array.size() > 1 ? "," : "").append(JsonIn(item));
    RETURN_IF_ERROR(CheckResultSize(array.size()));
  }
  return TextResult(array += ']', context);
}

Result Object(Arguments arguments, FunctionContext& context) {
  if (arguments.size() % 2 != 0) {
    return Error(ErrorCode::kInvalid, "json_object() takes keys and values in pairs");
  }
  std::string object = "{";
  for (size_t i = 0; i < arguments.size(); i += 2) {
    if (!arguments[i].is_text()) {
      return Error(ErrorCode::kType, "the keys of json_object() must be text, and key {} is {}",
                   i / 2 + 1, NameOf(TypeOf(arguments[i])));
    }
    AppendMember(&object.append(i > 0 ? "," : ""), arguments[i].bytes(), arguments[i + 1]);
    RETURN_IF_ERROR(CheckResultSize(object.size()));
  }
  return TextResult(object += '}', context);
}

template <Placing kPlacing>
Result Put(Arguments arguments, FunctionContext& context) {
  if (arguments.size() % 2 == 0) {
    return Error(ErrorCode::kInvalid, "after the document, paths and values must come in pairs");
  }
  if (arguments[0].is_null()) return Value();
  std::string document(ToText(arguments[0], context.arena));
  bool was_parsed = false;
  for (size_t i = 1; i < arguments.size(); i += 2) {
    if (arguments[i].is_null()) continue;
    RETURN_IF_ERROR(json::Put(&document, ToText(arguments[i], context.arena),
                              JsonIn(arguments[i + 1]), kPlacing));
    RETURN_IF_ERROR(CheckResultSize(document.size()));
    was_parsed = true;
  }
  if (!was_parsed) RETURN_IF_ERROR(Element::Parse(document).status());
  return CompactResult(document, context);
}

Result Remove(Arguments arguments, FunctionContext& context) {
  if (arguments[0].is_null()) return Value();
  ASSIGN_OR_RETURN(const Element root, Parse(arguments[0], context));
  std::string document;
  json::AppendCompact(&document, root.text());
  for (const Value path : arguments.subspan(1)) {
    if (path.is_null()) return Value();
    RETURN_IF_ERROR(json::Remove(&document, ToText(path, context.arena)));
    if (document.empty()) return Value();
  }
  return TextResult(document, context);
}

Result Patch(Arguments arguments, FunctionContext& context) {
  if (arguments[0].is_null()) return Value();
  ASSIGN_OR_RETURN(const Element document, Parse(arguments[0], context));
  if (arguments[1].is_null()) return Value();
  ASSIGN_OR_RETURN(const Element patch, Parse(arguments[1], context));
  ASSIGN_OR_RETURN(const std::string merged, json::Patch(document, patch));
  return CompactResult(merged, context);
}

// Marks a function that gives JSON, and takes every `step`th argument from `first` on as JSON.
constexpr ScalarFunction GivingJson(ScalarFunction function, uint8_t first = 0, uint8_t step = 0) {
  function.json = {.gives = true, .first_argument = first, .argument_step = step};
  return function;
}

constexpr FunctionSignature kOfText = {Gives<kText>, kText};
constexpr FunctionSignature kOfAny = {Gives<kText>, kAny};
constexpr FunctionSignature kOfChanges = {Gives<kText>, kText, kText, kAny};

constexpr ScalarFunction kJson[] = {
    GivingJson({"->", 2, 2, {Gives<kText>, kText, kAny}, Get<ByShortPath, ShowText>}),
    {"->>", 2, 2, {Gives<kAny>, kText, kAny}, Get<ByShortPath, ShowValue>},
    GivingJson({"json", 1, 1, kOfText, Get<ByPath, ShowText>}),
    GivingJson({"json_array", 0, kAnyNumber, kOfAny, Array}, 0, 1),
    {"json_array_length", 1, 2, {Gives<kInteger>, kText}, Get<ByPath, ShowLength>},
    {"json_extract", 2, kAnyNumber, {Gives<kAny>, kText}, Extract},
    GivingJson({"json_insert", 1, kAnyNumber, kOfChanges, Put<Placing::kOnlyNew>}, 2, 2),
    GivingJson({"json_object", 0, kAnyNumber, {Gives<kText>, kText, kAny}, Object}, 1, 2),
    GivingJson({"json_patch", 2, 2, kOfText, Patch}),
    GivingJson({"json_quote", 1, 1, kOfAny, Item}, 0, 1),
    GivingJson({"json_remove", 1, kAnyNumber, kOfText, Remove}),
    GivingJson({"json_replace", 1, kAnyNumber, kOfChanges, Put<Placing::kOnlyExisting>}, 2, 2),
    GivingJson({"json_set", 1, kAnyNumber, kOfChanges, Put<Placing::kEither>}, 2, 2),
    {"json_type", 1, 2, kOfText, Get<ByPath, ShowType>},
    {"json_valid", 1, 1, {Gives<kInteger>, kText}, Valid},
};

}  // namespace

constexpr ScalarFunction kValueAsJson = GivingJson({"as_json", 1, 1, kOfAny, ValueAsJson});
constexpr ScalarFunction kTypedValueAsJson =
    GivingJson({"as_json", 2, 2, kOfAny, TypedValueAsJson});
constexpr ScalarFunction kExtractAsJson =
    GivingJson({"extract_as_json", 2, 2, kOfText, Get<ByPath, ShowValueAsJson>});
constexpr ScalarFunction kJsonItem = GivingJson({"item", 1, 1, kOfAny, Item}, 0, 1);
constexpr ScalarFunction kJsonMember = GivingJson({"member", 2, 2, kOfAny, Member}, 1, 1);
constexpr ScalarFunction kJsonArrayOfItems =
    GivingJson({"array", 1, 1, kOfText, Enclose<'[', ']'>});
constexpr ScalarFunction kJsonObjectOfMembers =
    GivingJson({"object", 1, 1, kOfText, Enclose<'{', '}'>});

Family JsonFunctions() { return kJson; }

}  // namespace minisql::functions
