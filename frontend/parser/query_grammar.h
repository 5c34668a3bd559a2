// The grammar of expressions and queries, by recursive descent: each Read method is one rule. It
// starts at the current token and stops after the last one that belongs to it. token_reader.h says
// how rules fail.

#ifndef MINISQL_FRONTEND_PARSER_QUERY_GRAMMAR_H_
#define MINISQL_FRONTEND_PARSER_QUERY_GRAMMAR_H_

#include <cstddef>
#include <cstdint>
#include <initializer_list>
#include <map>
#include <string_view>
#include <vector>

#include "frontend/parser/ast.h"
#include "frontend/parser/token_reader.h"

namespace minisql::syntax {

// How tightly operators bind, as in SQLite.
enum class Precedence : uint8_t {
  kNone,
  kOr,
  kAnd,
  kNot,
  kEquality,
  kOrder,
  kBits,
  kSum,
  kProduct,
  kConcat,
  kCollate,
  kPrefix,
};

class QueryGrammar : public TokenReader {
 public:
  using TokenReader::TokenReader;

  const ast::Expr* ReadExpr() { return ReadExpr(Precedence::kOr); }
  const ast::Select* ReadSelect();
  const ast::Select* ReadStoredSelect();

 protected:
  // Counts one level of the parser's own recursion for as long as it lives.
  class Nesting {
   public:
    explicit Nesting(QueryGrammar* grammar) : grammar_(grammar) {
      grammar_->CheckNesting(++grammar_->depth_);
    }
    ~Nesting() { --grammar_->depth_; }
    Nesting(const Nesting&) = delete;
    Nesting& operator=(const Nesting&) = delete;

   private:
    QueryGrammar* grammar_;
  };

  // expression.cc
  const ast::Expr* ReadExpr(Precedence loosest);
  ast::ExprList ReadExprs();
  const ast::Expr* ReadOperator(const ast::Expr* left, Precedence precedence);
  const ast::Expr* ReadChain(const ast::Expr* first, ast::ExprKind kind, Precedence precedence);
  const ast::Expr* ReadIs(const ast::Expr* left);
  const ast::Expr* ReadNegatable(const ast::Expr* left);
  ast::Expr* ReadIn(const ast::Expr* left);
  const ast::Expr* ReadOperand();
  const ast::Expr* ReadPrefixed(ast::UnaryOp op, Precedence precedence);
  const ast::Expr* ReadNegativeNumber(size_t start);
  const ast::Expr* ReadParenthesized();
  const ast::Expr* ReadCase();
  const ast::Expr* ReadCast();
  const ast::Expr* ReadColumnOrCall();
  const ast::Expr* ReadCall(ast::Name name);
  const ast::Expr* ReadParameter();
  ast::Literal* ReadLiteral(Value value);
  ast::Expr* ReadSubquery(ast::ExprKind kind, size_t start, ast::ExprList operands);
  ast::Literal* NewLiteral(Value value, Span span);
  const ast::Expr* NewBinary(ast::BinaryOp op, const ast::Expr* left, const ast::Expr* right);
  // Gives `expr` its span, up to the last token passed, and its height.
  ast::Expr* Finish(ast::Expr* expr, ast::ExprKind kind, size_t start, ast::ExprList operands);
  ast::ExprList Operands(std::initializer_list<const ast::Expr*> operands);
  void CheckNesting(size_t levels);

  // select.cc
  bool IsSelect() const { return Is("SELECT") || Is("VALUES") || Is("WITH"); }
  const ast::Select* ReadSelectAfter(ast::With with, size_t start);
  ast::With ReadWith();
  bool AcceptCompoundOp(ast::CompoundOp* op);
  void ReadCore(ast::SelectCore* core);
  ast::List<ast::ExprList> ReadRows();
  ast::List<ast::ResultColumn> ReadResultColumns();
  ast::ResultColumn ReadResultColumn();
  void RespellColumnName(ast::ResultColumn* column);
  ast::OrderTerm ReadOrderTerm();
  const ast::Source* ReadFrom();
  const ast::Source* ReadJoins(size_t* tables);
  void ReadJoinOperator(ast::Source* join);
  const ast::Source* ReadSource(size_t* tables);
  void ReadTableOrCall(ast::Source* source);
  ast::SelectCore SelectAllFrom(const ast::Source* source);
  const ast::Select* NewSelectAllFrom(const ast::Source* source);
  const ast::Expr* ReadWhere() { return Accept("WHERE") ? ReadExpr() : nullptr; }

  // special_calls.cc
  // Reads from the parenthesis after `name` on, if it is that of a function with a syntax of its
  // own. Otherwise it reads nothing, and gives null.
  const ast::Expr* ReadSpecialCall(ast::Name name);

  // type_name.cc
  ast::TypeName ReadTypeName();
  void ReadKnownType(ast::TypeName* type);
  void ReadAnyType(ast::TypeName* type);
  void ReadTypeArguments(ast::TypeName* type, bool has_length);

  size_t depth_ = 0;
  size_t operand_count_ = 0;
  size_t core_count_ = 0;
  // The greatest height among what the innermost open query holds so far.
  size_t tallest_ = 0;
  std::vector<std::string_view> parameters_;
  std::map<std::string_view, uint32_t> parameter_indexes_;
  bool is_stored_ = false;
  bool in_trigger_ = false;
};

}  // namespace minisql::syntax

#endif  // MINISQL_FRONTEND_PARSER_QUERY_GRAMMAR_H_
