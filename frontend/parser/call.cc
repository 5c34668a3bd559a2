// Calls, with the clauses that aggregates and window functions add to them.

#include <algorithm>
#include <utility>

#include "base/limits.h"
#include "frontend/parser/query_grammar.h"

namespace minisql::syntax {

using ast::Expr;
using ast::FrameEdge;

Expr* QueryGrammar::NewCall(ast::Name name, size_t start, ast::ExprList arguments) {
  auto* call = New<ast::Call>();
  call->name = name;
  return Finish(call, ast::ExprKind::kCall, start, arguments);
}

const Expr* QueryGrammar::ReadCall(ast::Name name) {
  const Nesting nesting(this);
  const size_t outer_tallest = std::exchange(tallest_, 0);
  auto* call = New<ast::Call>();
  call->name = {rules().FunctionNamed(name.text), name.span};
  ast::ExprList arguments;
  if (Accept("(")) {
    call->star = Accept("*");
    if (!call->star) {
      call->distinct = Accept("DISTINCT");
      if (!call->distinct) Accept("ALL");
      if (call->distinct || !Is(")")) arguments = ReadExprs();
    }
    call->order_by = ReadOrderBy();
    if (IsWord("SEPARATOR") && SameName(name.text, "group_concat") && !arguments.empty())
      arguments = ReadSeparator(arguments, call);
    Expect(")");
  }
  if (Accept("FILTER", "(")) {
    Expect("WHERE");
    call->filter = ReadExpr();
    Expect(")");
  }
  if (Is("OVER") && (Peek().symbol == "(" || IsName(Peek()))) {
    Advance();
    auto* window = New<ast::Window>();
    window->is_base = !Is("(");
    if (window->is_base) {
      window->base = ReadName("a window's name");
      window->span = window->base.span;
    } else {
      ReadWindow(window);
    }
    call->over = window;
  }
  call->height = static_cast<uint16_t>(std::exchange(tallest_, outer_tallest) + 1);
  return Finish(call, ast::ExprKind::kCall, name.span.offset, arguments);
}

// MySQL's group_concat(a, b ORDER BY 2 SEPARATOR s) is group_concat(a || b, s ORDER BY b).
ast::ExprList QueryGrammar::ReadSeparator(ast::ExprList values, ast::Call* call) {
  Items<ast::OrderTerm> order(call->order_by.begin(), call->order_by.end());
  for (ast::OrderTerm& term : order) {
    if (term.expr->kind != ast::ExprKind::kLiteral) continue;
    const Value position = term.expr->As<ast::Literal>().value;
    if (position.is_int() && position.as_int() >= 1 && position.as_int() <= std::ssize(values))
      term.expr = values[position.as_int() - 1];
  }
  call->order_by = Keep(order);
  const Expr* joined = values[0];
  for (size_t i = 1; i < values.size() && !failed(); ++i)
    joined = NewBinary(ast::BinaryOp::kConcat, joined, values[i]);
  Advance();
  return Operands({joined, ReadExpr()});
}

ast::List<ast::Window> QueryGrammar::ReadWindowClause() {
  return CommaList(kMaxNesting, "named windows", [&] {
    ast::Window window = {.name = ReadName("a name for the window")};
    Expect("AS");
    ReadWindow(&window);
    return window;
  });
}

void QueryGrammar::ReadWindow(ast::Window* window) {
  const size_t start = offset();
  Expect("(");
  const auto is_frame = [&] { return IsWord("ROWS") || IsWord("RANGE") || IsWord("GROUPS"); };
  if (IsName(token())) {
    const Symbol next = Peek().symbol;
    const bool is_clause = is_frame() ? next != ")" && next != "ORDER" : next == "BY";
    if (!is_clause) window->base = ReadName("a window's name");
  }
  if (AcceptWord("PARTITION")) {
    Expect("BY");
    window->partition_by = CommaList(kMaxColumns, "PARTITION BY terms", [&] { return ReadExpr(); });
  }
  window->order_by = ReadOrderBy();
  if (is_frame()) window->frame = ReadFrame();
  Expect(")");
  window->span = SpanFrom(start);
}

const ast::WindowFrame* QueryGrammar::ReadFrame() {
  const size_t start = offset();
  auto* frame = New<ast::WindowFrame>();
  frame->unit = IsWord("ROWS")     ? ast::FrameUnit::kRows
                : IsWord("GROUPS") ? ast::FrameUnit::kGroups
                                   : ast::FrameUnit::kRange;
  Advance();
  const bool has_end = Accept("BETWEEN");
  frame->start = ReadFrameBound();
  if (has_end) {
    Expect("AND");
    frame->end = ReadFrameBound();
  }
  if (frame->start.edge > frame->end.edge || frame->start.edge == FrameEdge::kLast ||
      frame->end.edge == FrameEdge::kFirst) {
    FailSyntax(SpanFrom(start), "this frame would end before it starts");
  }
  if (!AcceptWord("EXCLUDE")) return frame;
  if (Accept("NO")) {
    ExpectWord("OTHERS");
  } else if (AcceptWord("CURRENT")) {
    ExpectWord("ROW");
    frame->exclusion = ast::FrameExclusion::kCurrentRow;
  } else if (Accept("GROUP")) {
    frame->exclusion = ast::FrameExclusion::kGroup;
  } else if (AcceptWord("TIES")) {
    frame->exclusion = ast::FrameExclusion::kTies;
  } else {
    FailExpecting("NO OTHERS, CURRENT ROW, GROUP or TIES");
  }
  return frame;
}

ast::WindowFrame::Bound QueryGrammar::ReadFrameBound() {
  if (AcceptWord("CURRENT")) {
    ExpectWord("ROW");
    return {FrameEdge::kCurrent};
  }
  const Expr* offset = AcceptWord("UNBOUNDED") ? nullptr : ReadExpr();
  if (AcceptWord("PRECEDING"))
    return {offset != nullptr ? FrameEdge::kPreceding : FrameEdge::kFirst, offset};
  if (!AcceptWord("FOLLOWING")) FailExpecting("PRECEDING or FOLLOWING");
  return {offset != nullptr ? FrameEdge::kFollowing : FrameEdge::kLast, offset};
}

}  // namespace minisql::syntax
