// Functions whose arguments are more than a list of expressions. Each becomes a plain call.

#include "frontend/parser/query_grammar.h"

namespace minisql::syntax {

const ast::Expr* QueryGrammar::ReadSpecialCall(ast::Name name) {
  if (!SameName(name.text, "RAISE")) return nullptr;
  if (!in_trigger_) FailSyntax(name.span, "RAISE can be used only in a trigger");
  Expect("(");
  const Token action = token();
  const ast::Expr* message = nullptr;
  if (Accept("IGNORE")) {
    message = NewLiteral(Value(), action.span);
  } else {
    if (!Accept("ABORT") && !Accept("FAIL") && !Accept("ROLLBACK"))
      FailExpecting("ABORT, FAIL, IGNORE or ROLLBACK");
    Expect(",");
    const Nesting nesting(this);
    message = ReadExpr();
    // A word stands for itself.
    if (message->kind == ast::ExprKind::kColumn && message->As<ast::Column>().table.empty())
      message = NewLiteral(Value::Text(message->As<ast::Column>().name.text), message->span);
  }
  Expect(")");
  auto* call = New<ast::Call>();
  call->name = name;
  return Finish(
      call, ast::ExprKind::kCall, name.span.offset,
      Operands({NewLiteral(Value::Text(action.symbol.spelling()), action.span), message}));
}

}  // namespace minisql::syntax
