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

#ifndef MINISQL_CATALOG_SVC_WRITE_REFERENCES_H_
#define MINISQL_CATALOG_SVC_WRITE_REFERENCES_H_

#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "absl/functional/function_ref.h"
#include "catalog_svc/schema/schema.h"
#include "catalog_svc/write/change_list.h"

namespace minisql::catalog {

// Which suspects to verify now.
enum class Due { kNone, kImmediate, kAll };

class References {
 public:
  // `changes` takes the rows that actions change. All three must outlive this object.
  References(IndexTransaction& transaction, const Schema& schema, ChangeList& changes)
      : transaction_(transaction), schema_(schema), changes_(changes) {}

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

  // Fails with kConstraint if a suspect that is due is broken, and appends those that are not due
  // to `unresolved`. Requires: the changes are flushed and the actions have run.
  absl::Status Verify(Due due, std::string* unresolved);

  // Verifies every row of the link's child.
  absl::Status VerifyAll(const Link& link);

 private:
  struct Reference {
    const Link* link;
    // Counts them in the order in which they arose.
    size_t serial;
    // In the row encoding.
    std::string values;
    // A parent row gave it up.
    bool from_parent = false;
    // For an action: the parent's new values. Empty if it was deleted.
    std::string replacement;
  };
  using Group = std::span<const Reference>;
  // Gets a reference's position in its group, and the key of a child row that has it.
  using ChildVisitor = absl::FunctionRef<absl::Status(size_t, std::string_view)>;

  static std::vector<Group> GroupByLink(std::vector<Reference>& references);
  static absl::Status BrokenError(const Reference& reference);

  absl::StatusOr<std::vector<bool>> FindParents(Group group);
  absl::Status ForEachChild(Group group, ChildVisitor visit);
  absl::Status SeekChildren(Group group, ChildVisitor visit);
  absl::Status RefuseChildren(Group group);
  absl::Status Act(Group group);
  absl::Status ChangeChild(const Reference& action, Entry entry);

  IndexTransaction& transaction_;
  const Schema& schema_;
  ChangeList& changes_;
  size_t count_ = 0;
  std::vector<Reference> suspects_;
  std::vector<Reference> actions_;
};

}  // namespace minisql::catalog

#endif  // MINISQL_CATALOG_SVC_WRITE_REFERENCES_H_
