// The merge of RFC 7396. It passes over each text once, however deep the objects nest.

#include <deque>
#include <map>
#include <vector>

#include "base/arena.h"
#include "base/call_stack.h"
#include "frontend/json/edit.h"
#include "frontend/json/element.h"
#include "frontend/json/values.h"

namespace minisql::json {
namespace {

struct Object;

// An object, or any other value as it is written. It is neither if it was removed.
struct Node {
  Object* object = nullptr;
  std::string_view text;
};

struct Member {
  std::string_view key;
  Node value;
};

struct Object {
  std::vector<Member> members;
  std::map<std::string_view, size_t> positions;  // By unquoted key, once a patch looks for one.
};

// Its nodes point into the texts that it is given.
class Tree {
 public:
  absl::Status Read(Children& members, Node* node) {
    RETURN_IF_ERROR(CheckStack());
    node->object = &objects_.emplace_back();
    while (members.Next()) {
      Node& value = node->object->members.emplace_back(Member{members.key()}).value;
      if (members.value().kind() == Kind::kObject) {
        Children inner(members.value());
        RETURN_IF_ERROR(Read(inner, &value));
        members.PassOver(inner);
      } else {
        value.text = members.value().text();
      }
    }
    return absl::OkStatus();
  }

  absl::Status Merge(Children& changes, Node* node) {
    RETURN_IF_ERROR(CheckStack());
    if (node->object == nullptr) *node = {.object = &objects_.emplace_back()};
    while (changes.Next()) {
      Node& value = FindOrAdd(*node->object, changes.key());
      const Element change = changes.value();
      if (change.kind() == Kind::kObject) {
        Children inner(change);
        RETURN_IF_ERROR(Merge(inner, &value));
        changes.PassOver(inner);
      } else {
        value = {.text = change.kind() == Kind::kNull ? "" : change.text()};
      }
    }
    return absl::OkStatus();
  }

 private:
  Node& FindOrAdd(Object& object, std::string_view key) {
    if (object.positions.empty()) {
      for (size_t i = 0; i < object.members.size(); ++i)
        object.positions.try_emplace(Unquote(object.members[i].key, &arena_), i);
    }
    const auto [found, is_new] =
        object.positions.try_emplace(Unquote(key, &arena_), object.members.size());
    if (is_new) object.members.push_back({key});
    return object.members[found->second].value;
  }

  Arena arena_;
  std::deque<Object> objects_;
};

absl::Status AppendObject(std::string* out, const Object& object) {
  RETURN_IF_ERROR(CheckStack());
  *out += '{';
  for (const auto& [key, value] : object.members) {
    if (value.object == nullptr && value.text.empty()) continue;
    out->append(out->back() == '{' ? "" : ",").append(key).append(":").append(value.text);
    if (value.object != nullptr) RETURN_IF_ERROR(AppendObject(out, *value.object));
  }
  *out += '}';
  return absl::OkStatus();
}

}  // namespace

absl::StatusOr<std::string> Patch(Element document, Element patch) {
  if (patch.kind() != Kind::kObject) return std::string(patch.text());
  Tree tree;
  Node root;
  if (document.kind() == Kind::kObject) {
    Children members(document);
    RETURN_IF_ERROR(tree.Read(members, &root));
  }
  Children changes(patch);
  RETURN_IF_ERROR(tree.Merge(changes, &root));
  std::string merged;
  RETURN_IF_ERROR(AppendObject(&merged, *root.object));
  return merged;
}

}  // namespace minisql::json
