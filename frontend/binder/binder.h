// Turns a syntax tree into a bound tree (bound.h). Names resolve as in SQLite.

#ifndef MINISQL_FRONTEND_BINDER_BINDER_H_
#define MINISQL_FRONTEND_BINDER_BINDER_H_

#include <algorithm>
#include <cstddef>
#include <optional>
#include <span>
#include <string_view>
#include <utility>

#include "base/call_stack.h"
#include "base/error.h"
#include "base/limits.h"
#include "frontend/binder/bound.h"
#include "frontend/binder/node_arena.h"
#include "frontend/binder/options.h"
#include "frontend/host/access.h"
#include "frontend/parser/ast.h"

namespace minisql::bound {

struct AggregateFunction;
struct BuiltInWindowFunction;

// Binds one statement. The results live in the arena, and point into the schema but not into the
// syntax tree. The one exception is the literals of an INSERT's VALUES, which may be millions.
class Binder {
 public:
  Binder(const CompileOptions& options, NodeArena& arena)
      : options_(options), arena_(arena), counts_(*arena.New<Counts>()) {}

  absl::StatusOr<Select*> Bind(const ast::Select& select);
  absl::StatusOr<RowProgram> Bind(ast::ExprList expressions, std::span<const NamedTable> tables);

  const Counts& counts() const { return counts_; }

 protected:
  using ExprOr = absl::StatusOr<const Expr*>;

  // The parser bounds each text. But views, common tables and aliases put texts inside each other,
  // and one level of text can become a few nodes.
  static constexpr size_t kMaxHeight = 4 * kMaxNesting;

  struct Scope;
  struct WithScope;

  // A table as names see it.
  struct ScopeTable {
    std::string_view name;
    std::string_view database;
    std::span<const Column> columns;
    Slot first_slot{};
    // Its name for EXPLAIN, if it is part of a join.
    const std::string_view* label = nullptr;
    // Set for a stored table.
    const Table* table = nullptr;
    bool aliased = false;
    bool has_row_number = false;
    bool needs_qualifier = false;
    // The next three are empty, or have an item for each column.
    // For a merged view, what stands for its columns.
    Exprs outputs;
    // USING hides the right table's column, and may give the left one's bare name a new meaning.
    std::span<bool> hidden;
    std::span<const Expr*> merged;

    // For a stored table or a view: the name that the schema has for it.
    std::string_view stored_name;
    mutable bool was_read = false;

    bool hides(size_t column) const { return !hidden.empty() && hidden[column]; }
  };

  // Where a query's names go on to when its own tables do not have them.
  struct Outer {
    Scope* scope = nullptr;
    Subquery* subquery = nullptr;  // It captures what is found in `scope`.
    size_t open_selects = 0;       // How many were open around the subquery.
  };

  struct Alias {
    std::string_view name;
    uint32_t output = 0;
  };

  // A join whose ON waits until all tables and aliases of its core are known.
  struct PendingJoin {
    Source* join = nullptr;
    const ast::Expr* on = nullptr;
  };

  // A key of a named window that may differ each time that it is evaluated. Its uses share it.
  struct WindowKey {
    const ast::Expr* written = nullptr;
    const Expr* bound = nullptr;
  };

  // The names of one core.
  struct Scope {
    Outer outer;
    WithScope* with = nullptr;
    Core* core = nullptr;
    NodeList<ScopeTable> tables;
    NodeList<PendingJoin> joins;
    NodeList<Alias> aliases;
    bool aliases_visible = false;
    // The clause being bound, if it can have no aggregate.
    const char* bars_aggregates = "this expression";
    // The same, if it can have no window function.
    const char* bars_windows = "this expression";
    ast::List<ast::Window> named_windows;
    NodeList<WindowKey> window_keys;
    // How many names have resolved here.
    size_t hits = 0;
  };

  struct CommonTableState {
    Select* shared = nullptr;
    // While its query is being bound.
    bool open = false;
    Select* in_progress = nullptr;
    const Core* may_recurse = nullptr;
  };

  struct WithScope {
    ast::With tables;
    std::span<CommonTableState> states;
    WithScope* parent = nullptr;
    Outer outer;
  };

  // What the query of a view or common table is bound under.
  struct Definition {
    std::string_view name;
    ast::List<ast::Name> columns;
    Span span;
    CommonTableState* state = nullptr;
  };

  // bind_select.cc
  // Makes `*scope` that of expressions over one row of each of `tables`.
  absl::StatusOr<RowProgram> OpenRow(std::span<const NamedTable> tables, ast::With with,
                                     Scope* scope);
  absl::StatusOr<Select*> BindSelect(const ast::Select& from, const Outer& outer, WithScope* with,
                                     const Definition* definition = nullptr);
  WithScope* OpenWith(ast::With tables, WithScope* parent, const Outer& outer);
  absl::Status BindCores(const ast::Select& from, const Outer& outer, WithScope* with,
                         const Definition* definition, Select& select);
  absl::Status BindCore(const ast::SelectCore& from, Scope& scope, NodeList<Column>* columns);
  absl::Status BindValues(const ast::SelectCore& from, Scope& scope, NodeList<Column>* columns);
  absl::Status BindOutput(const ast::ResultColumn& from, Scope& scope, NodeList<Column>* columns);
  absl::Status ExpandStar(const ast::ResultColumn& from, Scope& scope, NodeList<Column>* columns);
  absl::Status BindOrderBy(const ast::Select& from, std::span<Scope> scopes, Select& select);
  absl::StatusOr<std::optional<uint32_t>> OutputAtPosition(const ast::Expr& term, size_t count,
                                                           const char* clause) const;
  std::optional<uint32_t> MatchOutput(const ast::Expr& term, Scope& scope);
  absl::Status NameColumns(const Definition& definition, Select& select);
  absl::Status FinishCompound(const ast::Select& from, Select& select);
  absl::Status BindLimit(const ast::Select& from, WithScope* with, Select& select);
  void MakeNamesUnique(std::span<Column> columns);
  static Column ColumnOf(const Expr& expr, std::string_view name);

  // Takes the COLLATEs off an ORDER BY or GROUP BY term, and gives the outermost.
  static const ast::Name* StripCollation(const ast::Expr** term);

  // bind_grouping.cc
  absl::Status BindGrouping(const ast::SelectCore& from, Scope& scope);
  ExprOr BindGroupKey(const ast::Expr* term, Scope& scope);
  absl::Status BindGroupingSets(const ast::SelectCore& from, Core& core);
  // Comes last, when ORDER BY has added its aggregates. `order` is empty in a compound.
  absl::Status FinishGroupingSets(Core& core, std::span<OrderTerm> order, Span span);

  // bind_aggregate.cc
  static const AggregateFunction* FindAggregate(const ast::Call& call);
  ExprOr BindHostAggregate(const ast::Call& from, HostFunction& function, Scope& scope);
  ExprOr BindAggregate(const ast::Call& from, const AggregateFunction& function, Scope& scope);
  ExprOr BindGroupAggregate(const ast::Call& from, const AggregateFunction& function, Scope& scope);
  absl::StatusOr<Aggregate> BindAggregateCall(const ast::Call& from,
                                              const AggregateFunction& function, Scope& scope);
  // The column that has its result.
  Expr* ResultOf(const Aggregate& call, DataType type, Trait trait);

  // bind_window.cc
  static const BuiltInWindowFunction* FindWindowFunction(std::string_view name);
  ExprOr BindWindowFunction(const ast::Call& from, const BuiltInWindowFunction& function,
                            Scope& scope);
  ExprOr AddWindowCall(WindowCall call, const ast::Window& over, Scope& scope);
  // The window with all that it takes from named ones.
  absl::StatusOr<ast::Window> ResolveWindow(const ast::Window& over, const Scope& scope) const;
  absl::StatusOr<const Window*> BindWindow(const ast::Window& from, Scope& scope);
  ExprOr BindWindowKey(const ast::Expr& from, Scope& scope);
  absl::StatusOr<WindowFrame> BindFrame(const ast::Window& from, Scope& scope);

  // bind_from.cc
  absl::StatusOr<Source*> BindFrom(const ast::Source& from, Scope& scope);
  absl::StatusOr<Source*> BindSource(const ast::Source& from, Scope& scope);
  absl::StatusOr<Source*> BindJoin(const ast::Source& from, Scope& scope);
  absl::Status BindUsing(const ast::Name& name, size_t left_begin, size_t right_begin, Scope& scope,
                         Source& join);
  // The first of the tables from `begin` to `end` that shows a column `name`, and which that is.
  static std::pair<ScopeTable*, size_t> FindVisible(const Scope& scope, size_t begin, size_t end,
                                                    std::string_view name);
  // Binds every ON, and `where` unless it is null.
  absl::Status BindConditions(const ast::Expr* where, Scope& scope);
  absl::StatusOr<Source*> BindCommonTable(const ast::Source& from, WithScope& with, size_t number,
                                          Scope& scope);
  Source* AddSelect(Select& select, std::string_view name, Scope& scope);
  Source* AddColumns(Source::Kind kind, Select& select, std::string_view name, Scope& scope);
  // Gives it slots for `columns`, and lets names find those.
  void AddToScope(Source& source, std::span<const Column> columns, Scope& scope);

  // bind_schema.cc
  absl::StatusOr<Source*> BindName(const ast::Source& from, Scope& scope);
  absl::StatusOr<Select*> BindView(const View& view, const Database& database, Span span);
  Source* AddTable(const NamedTable& named, const Database& database, Scope& scope);
  // Sets Source::definitions, and its index if INDEXED BY names one.
  absl::Status BindIndexes(const ast::Name& indexed_by, Source& source);
  absl::StatusOr<const Database*> FindDatabase(const ast::Name& name) const;
  // The database that has the table or view, or else the one in which it is missing.
  absl::StatusOr<const Database*> DatabaseOf(const ast::QualifiedName& name) const;

  // bind_function_rows.cc
  absl::StatusOr<Source*> BindFunctionRows(const ast::Source& from, Scope& scope);
  // Fails if one of its two sides is a function that reads what it cannot.
  absl::Status CheckFunctionsOf(const Source& join) const;

  // bind_names.cc
  ExprOr BindColumn(const ast::Column& name, Scope& scope);
  // Gives null if the scope does not have it.
  ExprOr FindColumn(const ast::Column& name, Scope& scope);
  // NEW.x and OLD.x are parameters. Gives null for any other name.
  ExprOr FindTriggerColumn(const ast::Column& name);
  ExprOr FindRowId(const ast::Column& name, const Scope& scope);
  // ColumnAt(), for a column that the text reads.
  ExprOr ReadColumn(const ScopeTable& table, size_t column, bool qualified, Span span) {
    const Expr* value = ColumnAt(table, column, qualified);
    return authorizes() ? AuthorizeRead(table, table.columns[column].name, value, span) : value;
  }
  const Expr* ColumnAt(const ScopeTable& table, size_t column, bool qualified);
  const Expr* Capture(const Expr* value, const Scope& from, const Scope& owner);
  absl::Status NoSuchColumn(const ast::Column& name, const Scope& scope) const;
  void NoteReference(Span span, const Table* table, std::optional<uint32_t> column) const;

  // bind_expr.cc
  // If it is a parameter, notes that this place calls for `type`.
  void Expect(const Expr& expr, DataType type);
  void Expect(Exprs exprs, DataType type);
  // The parameters among them call for the type of the others.
  void ExpectAlike(Exprs exprs);
  ExprOr BindExpr(const ast::Expr& from, Scope& scope);
  ExprOr Dispatch(const ast::Expr& from, Scope& scope);
  absl::StatusOr<std::span<const Expr*>> BindAll(ast::ExprList from, Scope& scope);
  ExprOr BindOperator(const ast::Expr& from, Scope& scope);
  ExprOr BindCase(const ast::Case& from, Scope& scope);
  ExprOr BindCall(const ast::Call& from, Scope& scope);
  absl::StatusOr<Subquery*> BindSubquery(const ast::Subquery& from, Scope& scope);
  Expr* NewSubqueryExpr(Kind kind, Subquery& subquery, Exprs values = {});
  const Expr* ScalarOf(Subquery& subquery, uint32_t column);
  ExprOr WithCollation(const Expr& expr, const ast::Name& name);

  // bind_host.cc
  // These three give null unless the host has such a function.
  absl::StatusOr<HostFunction*> FindHostFunction(std::string_view name, size_t count,
                                                 Span span) const;
  ExprOr BindHostCall(const ast::Call& from, Scope& scope);
  // For LIKE and GLOB, whose meaning a setting may change too.
  ExprOr BindRedefinedMatch(const ast::Expr& from, Exprs operands);
  Expr* NewHostCall(HostFunction& function, Exprs arguments, Span span);
  bool authorizes() const { return options_.authorizes && !in_index_; }
  absl::StatusOr<Verdict> Authorize(Access access, Span span) const;
  // Gives `value`, which is that column's, or NULL in its place.
  ExprOr AuthorizeRead(const ScopeTable& table, std::string_view column, const Expr* value,
                       Span span);
  // For the tables of which no column was read.
  absl::Status AuthorizeCounting(const Scope& scope, Span span) const;

  // bind_json.cc
  // It passes those arguments as JSON that the function wants so.
  Expr* NewCall(const ScalarFunction& function, Exprs arguments, Span span);
  const Expr* AsJson(const Expr& expr, Span span);
  // The same, but null if none of its values is JSON.
  const Expr* JsonFormOf(const Expr& expr, Span span);
  const Expr* JsonFormOfChoice(const Expr& expr, Span span);
  const Expr* JsonFormOfSubquery(const Expr& scalar, Span span);
  static bool MayBeJsonColumn(const Expr* expr);

  // bind_comparison.cc
  // A row value or a subquery gives several.
  absl::StatusOr<std::span<const Expr*>> BindRow(const ast::Expr& from, Scope& scope);
  ExprOr BindComparison(const ast::Binary& from, Scope& scope);
  ExprOr BindBetween(const ast::Expr& from, Scope& scope);
  ExprOr BindInList(const ast::Expr& from, Scope& scope);
  ExprOr BindInSubquery(const ast::Subquery& from, Scope& scope);
  absl::Status CheckComparable(const Expr& column, const Expr& literal, Span span) const;
  ExprOr CompareRows(ast::BinaryOp op, Exprs left, Exprs right, Span span);
  const Expr* NewComparison(ast::BinaryOp op, const Expr* left, const Expr* right);
  const Expr* NewInList(Exprs operands, Collation collation);
  const Expr* NewOr(Exprs operands);
  const Expr* NewNot(const Expr* operand);
  const Expr* Convert(const Expr* expr, Affinity affinity);
  // Makes `*expr` fit to be evaluated more than once, and lists the kLet that this may need.
  void Share(const Expr** expr, NodeList<Expr*>* lets);
  const Expr* Within(const NodeList<Expr*>& lets, const Expr* body);

  static const std::string_view* LabelOf(const Source& source, const Core& core) {
    return core.table_count > 1 && !source.name.empty() ? &source.name : nullptr;
  }
  static std::string_view NameOf(const ast::Source& source) {
    return source.alias.empty() ? source.table.name.text : source.alias.text;
  }

  // Inside a view, every place is that of the view's name in the statement.
  Span Place(Span span) const { return view_span_.value_or(span); }
  template <typename... Args>
  [[gnu::noinline]] absl::Status Fail(Span span, ErrorCode code, fmt::format_string<Args...> format,
                                      Args&&... args) const {
    return At(Place(span), Error(code, format, std::forward<Args>(args)...));
  }
  absl::Status TooDeep(Span span) const;
  // Whether the thread's stack has room for one more level, and for walks of what is bound so far.
  bool HasStack() const {
    return std::max<size_t>(depth_, counts_.walk_height) <= kShallowDepth ||
           StackHasRoom(counts_.walk_height * kWalkBytes);
  }
  void NoteHeight(size_t height) {
    counts_.walk_height = std::max<uint32_t>(counts_.walk_height, height);
  }

  const CompileOptions& options_;
  NodeArena& arena_;
  Counts& counts_;
  const Database* view_database_ = nullptr;
  // That of the text at hand.
  Dialect dialect_ = options_.dialect;
  std::optional<Span> view_span_;
  std::string_view view_name_;
  // The text at hand is an index's.
  bool in_index_ = false;

  // A subquery that captures a column which may be JSON also captures it as JSON.
  struct CapturedJson {
    Slot value;
    const Expr* json;
  };
  NodeList<CapturedJson> captured_json_;

  // The queries being bound, innermost first.
  struct OpenSelect {
    Select* select;
    OpenSelect* parent;
    size_t count;
  };
  OpenSelect* open_ = nullptr;
  // How deep the binder has recursed, and the tallest tree made in the innermost open query.
  size_t depth_ = 0;
  size_t tallest_ = 0;
};

}  // namespace minisql::bound

#endif  // MINISQL_FRONTEND_BINDER_BINDER_H_
