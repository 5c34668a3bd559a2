// Foreign keys.
//
// A *reference* is a foreign key with values for its columns, none of them NULL. It is broken if a
// child row has those values and no parent row does.
//
// 1. A reference can break only when a child row gains it or a parent row gives it up. Both make it
//    a *suspect*, and only suspects are ever verified.
// 2. Verifying reads the rows as they are then. So the order of a statement's rows does not matter,
//    and a suspect whose cause was undone is harmless.
// 3. Actions wait in a queue, and those of one foreign key run together. A cascade may be of any
//    depth, and a child table without a fitting index is read once for many parents.
// 4. An action that is left to the caller makes its reference a suspect. So a caller that fails to
//    act gets an error, and never an orphan.
// 5. Every kConstraint error of a foreign key, or of a row that an action changes, is marked with
//    FromForeignKey().

#ifndef MINISQL_CATALOG_SVC_WRITE_REFERENCES_H_
#define MINISQL_CATALOG_SVC_WRITE_REFERENCES_H_

#include <cstddef>
#include <cstdint>
#include <string>
#include <string_view>
#include <vector>

#include "catalog_svc/schema/schema.h"
#include "catalog_svc/write/caller_actions.h"
#include "catalog_svc/write/change_list.h"
#include "catalog_svc/write/reference_search.h"

namespace minisql::catalog {

// Which suspects to verify now.
enum class Due { kNone, kImmediate, kAll };

class References {
 public:
  // `changes` takes the rows that actions change. The arguments must outlive this object.
  References(IndexTransaction& transaction, const Schema& schema, ChangeList& changes,
             CallerActions* caller_actions = nullptr)
      : transaction_(transaction),
        schema_(schema),
        changes_(changes),
        caller_actions_(caller_actions) {}

  // As WriteRequest.defers_foreign_keys.
  void DeferAll() { defers_all_ = true; }

  // Notes a change, given as to ChangeList::Add().
  void Note(const LinkedTable& table, Row before, Row after);
  // Adds suspects that Verify() left unresolved earlier.
  absl::Status AddUnresolved(std::string_view unresolved);

  // Clears the suspects whose parents are there already, so that the common insert can be the last
  // call of its transaction. It may come before the noted changes are flushed.
  absl::Status ClearSatisfied();
  bool has_actions() const { return !actions_.empty(); }
  bool empty() const { return suspects_.empty() && actions_.empty(); }

  // Flushes the changes if there are actions, and runs those, and the ones that they cause.
  absl::Status RunActions();
  // How many rows they have changed or deleted.
  uint64_t action_changes() const { return action_changes_; }

  // Fails with kConstraint if a suspect that is due is broken, and appends those that are not due
  // to `unresolved`. Requires: the changes are flushed and the actions have run.
  absl::Status Verify(Due due, std::string* unresolved);

  // Verifies every row of the link's child.
  absl::Status VerifyAll(const Link& link);

 private:
  // Notes that a parent row no longer has the key that `link` refers to.
  void GiveUp(const Link& link, Row before, Row after);
  absl::Status RefuseChildren(ReferenceGroup group);
  absl::Status Act(ReferenceGroup group);
  absl::Status ChangeChild(const Reference& action, Entry entry);

  IndexTransaction& transaction_;
  const Schema& schema_;
  ChangeList& changes_;
  CallerActions* const caller_actions_;
  bool defers_all_ = false;
  size_t count_ = 0;
  uint64_t action_changes_ = 0;
  std::vector<Reference> suspects_;
  std::vector<Reference> actions_;
};

}  // namespace minisql::catalog

#endif  // MINISQL_CATALOG_SVC_WRITE_REFERENCES_H_
