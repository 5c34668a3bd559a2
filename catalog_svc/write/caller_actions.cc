#include "catalog_svc/write/caller_actions.h"

namespace minisql::catalog {
namespace {

// Gives null unless the name is that of an action which changes rows.
const Link* FindLink(const Schema& schema, const ActionName& name) {
  const Link* const link = schema.FindLink(TableId{name.table()}, name.foreign_key());
  if (link == nullptr) return nullptr;
  const ReferenceAction action = link->action(name.on_delete());
  const bool changes_rows =
      action != REFERENCE_ACTION_UNSPECIFIED && action != REFERENCE_ACTION_RESTRICT;
  return changes_rows ? link : nullptr;
}

}  // namespace

absl::Status CallerActions::Read(const Schema& schema, const WriteRequest& request,
                                 WriteResponse* response) {
  response_ = response;
  actions_.clear();
  for (uint32_t number = 0; const ActionName& name : request.caller_actions()) {
    const Link* const link = FindLink(schema, name);
    if (link == nullptr) {
      return Error(ErrorCode::kInvalid,
                   "foreign key {} of the table with the id {} has no ON {} action that a write "
                   "could leave to its caller",
                   name.foreign_key(), name.table(), name.on_delete() ? "DELETE" : "UPDATE");
    }
    if (Find(*link, name.on_delete()) == nullptr) {
      actions_.push_back({link, name.on_delete(), number});
    }
    ++number;
  }
  return absl::OkStatus();
}

bool CallerActions::TryToReport(const Link& link, std::string_view old_values,
                                std::string_view new_values) {
  Action* const action = Find(link, /*on_delete=*/new_values.empty());
  if (action == nullptr) return false;
  if (action->due == nullptr) {
    action->due = response_->add_due_actions();
    action->due->set_number(action->number);
  }
  action->due->mutable_parents()->append(old_values).append(new_values);
  return true;
}

CallerActions::Action* CallerActions::Find(const Link& link, bool on_delete) {
  for (Action& action : actions_) {
    if (action.link == &link && action.on_delete == on_delete) return &action;
  }
  return nullptr;
}

}  // namespace minisql::catalog
