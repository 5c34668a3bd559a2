// The actions of foreign keys that a Write leaves to its caller.
//
// The catalog evaluates no SQL, so it cannot change a child row that has a CHECK, for example. The
// caller names such actions, is told which parent rows set them off, and changes the children with
// further calls.

#ifndef MINISQL_CATALOG_SVC_WRITE_CALLER_ACTIONS_H_
#define MINISQL_CATALOG_SVC_WRITE_CALLER_ACTIONS_H_

#include <cstdint>
#include <string_view>
#include <vector>

#include "base/error.h"
#include "catalog_svc/schema/schema.h"
#include "proto/catalog.pb.h"

namespace minisql::catalog {

class CallerActions {
 public:
  // Takes the request's `caller_actions`. Fails with kInvalid if one of them is not a CASCADE, SET
  // NULL or SET DEFAULT of the schema. The schema and the response must outlive their use.
  absl::Status Read(const Schema& schema, const WriteRequest& request, WriteResponse* response);

  // If the action is the caller's, adds a parent row to the response's `due_actions` and returns
  // true. The values are in the row encoding, and a deleted row has no new ones.
  bool TryToReport(const Link& link, std::string_view old_values, std::string_view new_values);

 private:
  struct Action {
    const Link* link;
    bool on_delete;
    // Its position in the request.
    uint32_t number;
    // Null until it first arises.
    DueAction* due = nullptr;
  };

  Action* Find(const Link& link, bool on_delete);

  WriteResponse* response_ = nullptr;
  std::vector<Action> actions_;
};

}  // namespace minisql::catalog

#endif  // MINISQL_CATALOG_SVC_WRITE_CALLER_ACTIONS_H_
