// Functions whose arguments are more than a list of expressions. Each becomes a plain call.
//
//   DATE_ADD(x, INTERVAL n DAY)        date_add(x, n, 'DAY')
//   EXTRACT(DAY FROM x)                extract('DAY', x)
//   TIMESTAMPDIFF(DAY, x, y)           timestampdiff('DAY', x, y)
//   POSITION(a IN x)                   locate(a, x)
//   SUBSTRING(x FROM a FOR b)          substring(x, a, b)
//   TRIM(LEADING a FROM x)             mysql_trim(x, a, 'LEADING')
//   CONVERT(x USING utf8)              CAST(x AS TEXT)
//   RAISE(ABORT, message)              raise('ABORT', message)

#include <algorithm>
#include <utility>

#include "frontend/parser/query_grammar.h"

namespace minisql::syntax {
namespace {

enum class Form : uint8_t {
  kAlias,
  kConvert,
  kDateAdd,
  kPosition,
  kRaise,
  kSubstring,
  kTrim,
  kUnitFirst
};

struct Special {
  std::string_view name;
  Form form;
  // The function that it stands for, if that has another name.
  std::string_view function;
};

// The binder knows the aliases' functions by name, for their order of evaluation and collations.
constexpr Special kSpecials[] = {
    {"adddate", Form::kDateAdd},
    {"convert", Form::kConvert},
    {"date_add", Form::kDateAdd},
    {"date_sub", Form::kDateAdd},
    {"extract", Form::kUnitFirst},
    {"greatest", Form::kAlias, "max"},
    {"if", Form::kAlias, "iif"},
    {"least", Form::kAlias, "min"},
    {"position", Form::kPosition, "locate"},
    {"raise", Form::kRaise},
    {"subdate", Form::kDateAdd},
    {"substr", Form::kSubstring},
    {"substring", Form::kSubstring},
    {"timestampadd", Form::kUnitFirst},
    {"timestampdiff", Form::kUnitFirst},
    {"trim", Form::kTrim},
};

// Whether the word before `next` is a keyword such as LEADING, and not a column of that name.
bool FollowsKeyword(const Token& next) {
  constexpr Symbol kOperators[] = {"AND",    "BETWEEN", "COLLATE", "GLOB",    "IN", "IS",
                                   "ISNULL", "LIKE",    "NOT",     "NOTNULL", "OR", "REGEXP"};
  return next.kind != TokenKind::kPunctuation && std::ranges::count(kOperators, next.symbol) == 0;
}

// These have a keyword or a sign where only a plain call can.
bool StartsPlainArguments(const Token& first) {
  return first.symbol == ")" || first.symbol == "*" || first.symbol == "DISTINCT" ||
         first.symbol == "ALL";
}

}  // namespace

const ast::Expr* QueryGrammar::ReadSpecialCall(ast::Name name) {
  const Special* special = std::ranges::find_if(
      kSpecials, [&](const Special& s) { return SameName(s.name, name.text); });
  if (special == std::end(kSpecials)) return nullptr;
  if (special->form != Form::kRaise && special->form != Form::kAlias &&
      StartsPlainArguments(Peek()))
    return nullptr;

  const Nesting nesting(this);
  std::string_view function =
      special->function.empty() ? rules().FunctionNamed(name.text) : special->function;
  Items<const ast::Expr*> arguments;
  const auto read_argument = [&] { arguments.push_back(ReadExpr()); };
  const auto read_word = [&](std::string_view what) {
    if (!Is(TokenKind::kWord) && !Is(TokenKind::kString)) FailExpecting(what);
    return ReadLiteral(failed() ? Value() : token().value);
  };
  Expect("(");
  switch (special->form) {
    case Form::kAlias:
      read_argument();
      // With one argument, max() would be the aggregate.
      if (!Is(",")) Expect(",");
      break;
    case Form::kConvert: {
      read_argument();
      auto* cast = New<ast::Cast>();
      if (Accept("USING")) {
        const ast::Name charset = ReadName("a character set");
        const bool binary = SameName(charset.text, "binary");
        cast->type = {.kind = binary ? ast::TypeKind::kBlob : ast::TypeKind::kText,
                      .sql = binary ? "BLOB" : "TEXT",
                      .span = charset.span};
      } else {
        Expect(",");
        cast->type = ReadTypeName();
      }
      Expect(")");
      return Finish(cast, ast::ExprKind::kCast, name.span.offset, Keep(arguments));
    }
    case Form::kDateAdd: {
      read_argument();
      Expect(",");
      const bool has_unit = Peek().symbol != "," && Peek().symbol != ")" && AcceptWord("INTERVAL");
      read_argument();
      if (has_unit) arguments.push_back(read_word("a unit such as DAY"));
      break;
    }
    case Form::kPosition:
      arguments.push_back(ReadExpr(Precedence::kOrder));
      Expect("IN");
      read_argument();
      break;
    case Form::kRaise:
      if (!in_trigger_) FailSyntax(name.span, "RAISE can be used only in a trigger");
      if (!Is("ABORT") && !Is("FAIL") && !Is("IGNORE") && !Is("ROLLBACK"))
        FailExpecting("ABORT, FAIL, IGNORE or ROLLBACK");
      if (Is("IGNORE")) {
        arguments.push_back(NewLiteral(Value::Text("IGNORE"), token().span));
        arguments.push_back(ReadLiteral(Value()));
        break;
      }
      arguments.push_back(ReadLiteral(Value::Text(token().symbol.spelling())));
      Expect(",");
      // A word stands for itself.
      arguments.push_back(IsName(token()) && Peek().symbol == ")" ? ReadLiteral(token().value)
                                                                  : ReadExpr());
      break;
    case Form::kSubstring:
      read_argument();
      if (!Accept("FROM")) break;
      read_argument();
      if (AcceptWord("FOR")) read_argument();
      break;
    case Form::kTrim: {
      const bool has_side =
          (IsWord("BOTH") || IsWord("LEADING") || IsWord("TRAILING")) && FollowsKeyword(Peek());
      const ast::Expr* side = has_side ? read_word("") : NewLiteral(Value::Text("BOTH"), name.span);
      arguments.push_back(Is("FROM") ? NewLiteral(Value::Text(" "), name.span) : ReadExpr());
      if (!has_side && !Is("FROM")) break;
      Expect("FROM");
      arguments = {ReadExpr(), arguments[0], side};
      function = "mysql_trim";
      break;
    }
    case Form::kUnitFirst:
      arguments.push_back(read_word("a unit such as DAY"));
      if (Accept("FROM")) read_argument();
      break;
  }
  while (special->form != Form::kRaise && Accept(",")) read_argument();
  Expect(")");
  return NewCall({function, name.span}, name.span.offset, Keep(arguments));
}

}  // namespace minisql::syntax
