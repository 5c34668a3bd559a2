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
  const ast::Expr* ReadQuantified(const ast::Expr* left, ast::BinaryOp op);
  const ast::Expr* ReadParameter();
  ast::Literal* ReadLiteral(Value value);
  ast::Expr* ReadSubquery(ast::ExprKind kind, size_t start, ast::ExprList operands);
  ast::Literal* NewLiteral(Value value, Span span);
  const ast::Expr* NewBinary(ast::BinaryOp op, const ast::Expr* left, const ast::Expr* right);
  // Gives `expr` its span, up to the last token passed, and its height.
  ast::Expr* Finish(ast::Expr* expr, ast::ExprKind kind, size_t start, ast::ExprList operands);
  ast::ExprList Operands(std::initializer_list<const ast::Expr*> operands);
  void CheckNesting(size_t levels);
  static bool IsOperator(Symbol symbol);

  // call.cc
  const ast::Expr* ReadCall(ast::Name name);
  ast::ExprList ReadSeparator(ast::ExprList values, ast::Call* call);
  ast::Expr* NewCall(ast::Name name, size_t start, ast::ExprList arguments);
  ast::List<ast::Window> ReadWindowClause();
  void ReadWindow(ast::Window* window);
  const ast::WindowFrame* ReadFrame();
  ast::WindowFrame::Bound ReadFrameBound();

  // word_operators.cc
  // That of DIV, MOD or RLIKE, unless the word is an alias here. Otherwise kNone.
  Precedence PrecedenceOfWord() const;
  const ast::Expr* ReadDivOrMod(const ast::Expr* left);
  // Whether what follows a + or a - is `INTERVAL n unit`, and not a column called interval.
  bool IsIntervalOperand() const;
  const ast::Expr* ReadIntervalOperand(const ast::Expr* left, bool adds);

  // group_by.cc
  using GroupingSets = std::vector<std::vector<uint32_t>>;
  void ReadGroupBy(ast::SelectCore* core);
  // These add the expressions that they read to `terms`, and give positions in it.
  GroupingSets ReadGroupingElement(Items<const ast::Expr*>* terms);
  std::vector<uint32_t> ReadGroupingSet(Items<const ast::Expr*>* terms);
  GroupingSets Rollup(const GroupingSets& parts);
  GroupingSets Product(GroupingSets left, const GroupingSets& right);
  bool CheckGroupingSets(size_t sets, size_t members);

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
  ast::List<ast::OrderTerm> ReadOrderBy();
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
  // While a result column is read, how many parentheses were open at its start. Otherwise -1.
  ptrdiff_t column_parentheses_ = -1;
  bool is_stored_ = false;
  bool in_trigger_ = false;
};

}  // namespace minisql::syntax

#endif  // MINISQL_FRONTEND_PARSER_QUERY_GRAMMAR_H_
