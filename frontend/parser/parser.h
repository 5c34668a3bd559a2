// SQL text to a syntax tree.
//
// A tree points into both `sql` and `arena`, which must outlive it. Every failure has a span, and
// is kSyntax, kUnsupported (naming the feature), kEncoding or kLimit.

#ifndef MINISQL_FRONTEND_PARSER_PARSER_H_
#define MINISQL_FRONTEND_PARSER_PARSER_H_

#include <span>
#include <string_view>

#include "base/arena.h"
#include "base/error.h"
#include "frontend/parser/ast.h"
#include "frontend/parser/dialect.h"
#include "frontend/parser/statement.h"

namespace minisql {

// Parses one statement, with or without its semicolon. A second one is an error: splitter.h cuts
// a script into statements.
absl::StatusOr<const ast::Statement*> Parse(std::string_view sql, Dialect dialect, Arena* arena);

// These read back what the schema keeps: StoredExpr::sql, CreateView::sql and TypeName::sql.
absl::StatusOr<const ast::Expr*> ParseExpression(std::string_view sql, Dialect dialect,
                                                 Arena* arena);
absl::StatusOr<const ast::Select*> ParseSelect(std::string_view sql, Dialect dialect, Arena* arena);
absl::StatusOr<const ast::TypeName*> ParseTypeName(std::string_view sql, Dialect dialect,
                                                   Arena* arena);

// Every keyword, in upper case.
std::span<const std::string_view> Keywords();

}  // namespace minisql

#endif  // MINISQL_FRONTEND_PARSER_PARSER_H_
