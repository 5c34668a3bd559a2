#include "frontend/json/edit.h"

#include "frontend/json/element.h"
#include "frontend/json/path.h"
#include "frontend/json/values.h"

namespace minisql::json {
namespace {

absl::StatusOr<Place> FindIn(const std::string& document, std::string_view path) {
  ASSIGN_OR_RETURN(const Element root, Element::Parse(document));
  return Find(root, path);
}

// The new child of a container that puts `value` at the end of `steps`. It is empty if that would
// leave a gap in an array.
absl::StatusOr<std::string> NewChild(std::string_view steps, std::string_view value) {
  std::string child;
  std::string closers;
  for (bool is_first = true; !steps.empty(); is_first = false) {
    const bool is_member = steps[0] == '.';
    if (!is_first) {
      if (!is_member && !steps.starts_with("[0]") && !steps.starts_with("[#]")) return "";
      child += is_member ? '{' : '[';
      closers += is_member ? '}' : ']';
    }
    if (is_member) {
      ASSIGN_OR_RETURN(const std::string_view key, TakeKey(&steps));
      AppendString(&child, key);
      child += ':';
    } else {
      steps.remove_prefix(steps.find(']') + 1);
    }
  }
  return child.append(value).append(closers.rbegin(), closers.rend());
}

}  // namespace

absl::Status Put(std::string* document, std::string_view path, std::string_view value,
                 Placing placing) {
  ASSIGN_OR_RETURN(const Place place, FindIn(*document, path));
  if (place.element && placing != Placing::kOnlyNew) {
    const size_t start = place.element->start() - document->data();
    document->replace(start, place.element->text().size(), value);
  } else if (place.insertion_point != nullptr && placing != Placing::kOnlyExisting) {
    ASSIGN_OR_RETURN(std::string child, NewChild(place.last_steps, value));
    if (!child.empty() && place.index > 0) child.insert(0, ",");
    document->insert(place.insertion_point - document->data(), child);
  }
  return absl::OkStatus();
}

absl::Status Remove(std::string* document, std::string_view path) {
  ASSIGN_OR_RETURN(const Place place, FindIn(*document, path));
  if (!place.element) return absl::OkStatus();
  const std::string_view value = place.element->text();
  size_t start = (place.key.empty() ? value : place.key).data() - document->data();
  size_t end = value.data() + value.size() - document->data();
  // One comma goes with it, if it has a sibling.
  if (place.index > 0) {
    --start;
  } else if ((*document)[end] == ',') {
    ++end;
  }
  document->erase(start, end - start);
  return absl::OkStatus();
}

}  // namespace minisql::json
