// Views and triggers are text to the catalog, so a rename rewrites them here. A change that would
// break one that works is refused.
//
// In them, "word" is a string for as long as no column has that name. So before a column takes the
// name, the string is rewritten as 'word', and a column may not lose the name if "word" would turn
// into a string. A CHECK or a formula has no such strings: see stored_expr.h.

#ifndef MINISQL_FRONTEND_STATEMENTS_DEFINE_DEPENDENTS_H_
#define MINISQL_FRONTEND_STATEMENTS_DEFINE_DEPENDENTS_H_

#include <cstdint>
#include <memory>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "base/error.h"
#include "frontend/statements/execution.h"

namespace minisql {

// Those of all databases, since one may read another's tables, as they are before a change.
class Dependents {
 public:
  // The two names are those that a column loses and takes, or empty.
  static absl::StatusOr<Dependents> Find(Execution& execution, std::string_view old_column,
                                         std::string_view new_column);

  absl::Status RefuseUseOf(const Table& table, uint32_t column) const;

  // These come after the change. `table` is as it was before.

  // With `only_targets`, it renames nothing but the table that a trigger is on.
  absl::Status Rename(const Table& table, std::optional<uint32_t> column, std::string_view new_name,
                      bool only_targets);
  // Fails if one that worked no longer does.
  absl::Status Verify(bool renamed) const;

 private:
  // A view or a trigger.
  struct Text {
    std::string_view kind() const { return view != nullptr ? "view" : "trigger"; }
    std::string_view name() const { return view != nullptr ? view->name : trigger->name; }
    const std::string& sql() const;

    const Database* database = nullptr;
    const View* view = nullptr;
    const Trigger* trigger = nullptr;
    Dialect dialect = Dialect::kStandard;
  };
  struct Names {
    std::vector<Reference> references;
    // Those after ON and UPDATE OF.
    std::vector<Reference> targets;
    size_t width = 0;  // Of a view.
  };
  struct Dependent {
    Text text;
    Names names;
    bool works = false;
    // Its double-quoted strings that spell the name that a column loses, and the one it takes.
    std::vector<Span> strings_of_old_name;
    std::vector<Span> strings_of_new_name;
  };

  Dependents(Execution& execution, std::string_view old_column)
      : execution_(&execution), schema_(execution.connection.schema), old_column_(old_column) {}

  absl::Status Add(Text text, std::string_view new_column);
  // Binds `sql` in the place of the text's own. A trigger has most of its names even if it fails.
  absl::Status Bind(const Text& text, std::string_view sql, Names* names) const;
  absl::Status BindTrigger(const Text& text, const ast::CreateTrigger& tree, CompileOptions options,
                           Names* names) const;
  absl::StatusOr<std::vector<Span>> FindStrings(const Text& text, std::string_view word) const;
  absl::Status Store(const Text& text, std::string sql, std::string_view new_table);

  Execution* execution_;
  std::shared_ptr<const Schema> schema_;
  std::string old_column_;
  std::vector<Dependent> all_;
};

}  // namespace minisql

#endif  // MINISQL_FRONTEND_STATEMENTS_DEFINE_DEPENDENTS_H_
