// The names of types.

#include <algorithm>
#include <string>

#include "base/limits.h"
#include "base/text/utf8.h"
#include "frontend/parser/query_grammar.h"

namespace minisql::syntax {
namespace {

using ast::TypeKind;

struct KnownType {
  std::string_view name;
  TypeKind kind;
  bool has_length = false;  // Whether (n) limits the characters. Elsewhere it changes nothing.
};

// clang-format off
constexpr KnownType kTypes[] = {
    {"INT", TypeKind::kInt}, {"INTEGER", TypeKind::kInt}, {"BIGINT", TypeKind::kInt},
    {"SMALLINT", TypeKind::kInt}, {"TINYINT", TypeKind::kInt}, {"MEDIUMINT", TypeKind::kInt},
    {"INT2", TypeKind::kInt}, {"INT4", TypeKind::kInt}, {"INT8", TypeKind::kInt},
    {"INT32", TypeKind::kInt}, {"INT64", TypeKind::kInt}, {"LONG", TypeKind::kInt},
    {"SIGNED", TypeKind::kInt}, {"UNSIGNED", TypeKind::kInt}, {"YEAR", TypeKind::kInt},
    {"BOOLEAN", TypeKind::kInt}, {"BOOL", TypeKind::kInt},

    {"FLOAT", TypeKind::kFloat}, {"REAL", TypeKind::kFloat}, {"DOUBLE", TypeKind::kFloat},
    {"FLOAT4", TypeKind::kFloat}, {"FLOAT8", TypeKind::kFloat},

    {"NUMERIC", TypeKind::kNumeric}, {"DECIMAL", TypeKind::kNumeric}, {"DEC", TypeKind::kNumeric},
    {"NUMBER", TypeKind::kNumeric}, {"NUM", TypeKind::kNumeric}, {"MONEY", TypeKind::kNumeric},

    {"CHAR", TypeKind::kText, true}, {"CHARACTER", TypeKind::kText, true},
    {"VARCHAR", TypeKind::kText, true}, {"VARCHAR2", TypeKind::kText, true},
    {"NCHAR", TypeKind::kText, true}, {"NVARCHAR", TypeKind::kText, true},
    {"NVARCHAR2", TypeKind::kText, true},
    {"TEXT", TypeKind::kText}, {"TINYTEXT", TypeKind::kText}, {"MEDIUMTEXT", TypeKind::kText},
    {"LONGTEXT", TypeKind::kText}, {"NTEXT", TypeKind::kText}, {"CLOB", TypeKind::kText},
    {"STRING", TypeKind::kText}, {"LONGVARCHAR", TypeKind::kText}, {"JSON", TypeKind::kText},
    {"UUID", TypeKind::kText}, {"ENUM", TypeKind::kText}, {"SET", TypeKind::kText},

    {"BLOB", TypeKind::kBlob}, {"TINYBLOB", TypeKind::kBlob}, {"MEDIUMBLOB", TypeKind::kBlob},
    {"LONGBLOB", TypeKind::kBlob}, {"BINARY", TypeKind::kBlob}, {"VARBINARY", TypeKind::kBlob},
    {"BYTEA", TypeKind::kBlob},
    // MySQL's dumps write a shape as its bytes.
    {"GEOMETRY", TypeKind::kBlob}, {"POINT", TypeKind::kBlob}, {"LINESTRING", TypeKind::kBlob},
    {"POLYGON", TypeKind::kBlob}, {"MULTIPOINT", TypeKind::kBlob},
    {"MULTILINESTRING", TypeKind::kBlob}, {"MULTIPOLYGON", TypeKind::kBlob},
    {"GEOMETRYCOLLECTION", TypeKind::kBlob},

    {"DATE", TypeKind::kDateTime}, {"DATETIME", TypeKind::kDateTime}, {"TIME", TypeKind::kDateTime},
    {"TIMESTAMP", TypeKind::kDateTime}, {"TIMESTAMPTZ", TypeKind::kDateTime},

    // Dumps write a BIT as a number, as text or as a blob.
    {"ANY", TypeKind::kAny}, {"BIT", TypeKind::kAny},
};
// clang-format on

// Only a word that may follow a column's name can have been meant.
std::string SuggestionForType(std::string_view word) {
  Suggestion suggestion(word);
  for (const KnownType& type : kTypes) suggestion.Consider(type.name);
  for (const char* keyword : {"PRIMARY", "UNIQUE", "DEFAULT", "CHECK", "REFERENCES"}) {
    suggestion.Consider(keyword);
  }
  return suggestion.Text();
}

}  // namespace

ast::TypeName QueryGrammar::ReadTypeName() {
  const Lexer mark = Mark();
  const size_t start = offset();
  const std::string first_word = FoldName(token().text());
  const size_t first_length = token().span.length;
  ast::TypeName type;
  if (rules().stores_any_value) {
    ReadAnyType(&type);
  } else {
    ReadKnownType(&type);
  }
  type.span = SpanFrom(start);
  type.sql = SqlSince(mark, Dialect::kStandard);
  if (!rules().stores_any_value || type.span.length != first_length) return type;
  // SQLite knows these in any case and in any quotes, and shows them so.
  for (const std::string_view known : {"INT", "INTEGER", "REAL", "TEXT", "BLOB", "ANY"}) {
    if (SameName(known, first_word)) type.sql = known;
  }
  return type;
}

// Any words, and parts of them give the kind.
void QueryGrammar::ReadAnyType(ast::TypeName* type) {
  std::string words;
  for (; IsName(token()) && !(IsWord("GENERATED") && SameName(Peek().text(), "ALWAYS")); Advance())
    words += FoldName(token().text()) + " ";
  if (words.empty()) FailExpecting("a type");
  const auto has = [&](std::string_view part) { return words.find(part) != std::string::npos; };
  type->kind = has("int")                                  ? TypeKind::kInt
               : has("char") || has("clob") || has("text") ? TypeKind::kText
               : has("blob")                               ? TypeKind::kBlob
               : has("real") || has("floa") || has("doub") ? TypeKind::kFloat
                                                           : TypeKind::kNumeric;
  if (!Accept("(")) return;
  do {
    if (!Accept("-")) Accept("+");
    if (!Is(TokenKind::kNumber)) FailExpecting("a size");
    Advance();
  } while (Accept(","));
  Expect(")");
}

void QueryGrammar::ReadKnownType(ast::TypeName* type) {
  AcceptAnyWord({"NATIONAL", "NATIVE", "VARYING"});
  if (!IsName(token()) && !Is("SET")) {
    FailExpecting("a type");
    return;
  }
  const std::string_view word = token().text();
  const KnownType* known =
      std::ranges::find_if(kTypes, [&](const KnownType& t) { return SameName(t.name, word); });
  if (known == std::end(kTypes)) {
    Fail(token().span,
         Error(ErrorCode::kSyntax, "there is no type \"{}\", outside the sqlite dialect{}",
               Excerpt(word), SuggestionForType(word)));
    return;
  }
  Advance();
  type->kind = known->kind;

  if (known->name == "UNSIGNED" || known->name == "SIGNED") {
    type->is_unsigned = known->name == "UNSIGNED";
    AcceptWord("BIG");
    AcceptAnyWord({"INT", "INTEGER", "BIGINT"});
  }
  if (known->name == "DOUBLE") AcceptWord("PRECISION");
  if (known->has_length) AcceptWord("VARYING");

  if (known->name == "ENUM" || known->name == "SET") {
    Expect("(");
    const auto values = CommaList([&] {
      const bool is_string = Is(TokenKind::kString) || Is(TokenKind::kDoubleQuoted);
      if (!is_string) FailExpecting("a string");
      const std::string_view value = is_string ? token().text() : "";
      Advance();
      return value;
    });
    Expect(")");
    if (known->name == "ENUM") type->enum_values = values;
  } else if (Accept("(")) {
    ReadTypeArguments(type, known->has_length);
  }

  if (type->kind == TypeKind::kDateTime && (Accept("WITH") || Accept("WITHOUT"))) {
    ExpectWord("TIME");
    ExpectWord("ZONE");
  }
  if (type->kind == TypeKind::kInt || type->kind == TypeKind::kFloat ||
      type->kind == TypeKind::kNumeric) {
    AcceptWord("SIGNED");
    while (AcceptAnyWord({"UNSIGNED", "ZEROFILL"})) type->is_unsigned = true;
  }
}

// Starts after the opening parenthesis.
void QueryGrammar::ReadTypeArguments(ast::TypeName* type, bool has_length) {
  if (!AcceptWord("MAX")) {
    const Span span = token().span;
    const int64_t size = ReadCount("a size");
    if (!has_length) {
      if (Accept(",")) ReadCount("a scale");
    } else if (size == 0) {
      FailSyntax(span, "a length must be at least 1");
    } else if (size > static_cast<int64_t>(kMaxRowBytes)) {
      Fail(span, Error(ErrorCode::kLimit, "a length of {} passes the limit of {} MiB for a row",
                       size, kMaxRowBytes / kMiB));
    } else {
      type->max_characters = static_cast<uint32_t>(size);
    }
  }
  Expect(")");
}

}  // namespace minisql::syntax
