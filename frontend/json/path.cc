#include "frontend/json/path.h"

#include <algorithm>

#include "absl/strings/ascii.h"
#include "base/arena.h"
#include "base/text/number.h"
#include "base/text/utf8.h"
#include "frontend/json/values.h"

namespace minisql::json {
namespace {

absl::Status PathError(std::string_view rest) {
  return Error(ErrorCode::kInvalid,
               "JSON path error near '{}'; a path is $ and then steps such as .key, [0] or [#-1]",
               Excerpt(rest));
}

bool Take(std::string_view* text, char c) {
  if (!text->starts_with(c)) return false;
  text->remove_prefix(1);
  return true;
}

std::optional<size_t> TakeNumber(std::string_view* text) {
  const size_t digits = std::ranges::find_if_not(*text, absl::ascii_isdigit) - text->begin();
  if (digits == 0) return std::nullopt;
  const auto number = static_cast<size_t>(ParseIntPrefix(*text));
  text->remove_prefix(digits);
  return number;
}

// A path may spell a key as the document does, or as the text that it stands for.
bool IsKey(std::string_view string, std::string_view wanted) {
  const std::string_view written = string.substr(1, string.size() - 2);
  if (written.size() <= wanted.size()) return written == wanted;
  if (written.find('\\') == std::string_view::npos) return false;
  Arena arena;
  return Unquote(string, &arena) == wanted;
}

// Moves `place` to the first child that `is_wanted`, or else to the container's end.
template <typename Predicate>
void Enter(Element container, const Predicate& is_wanted, Place* place) {
  Children children(container);
  for (place->index = 0; children.Next(); ++place->index) {
    if (!is_wanted(children.key(), place->index)) continue;
    place->element = children.value();
    place->key = children.key();
    return;
  }
  place->insertion_point = children.end();
}

absl::Status EnterMember(Element parent, std::string_view* steps, Place* place) {
  if (parent.kind() != Kind::kObject) return absl::OkStatus();
  ASSIGN_OR_RETURN(const std::string_view wanted, TakeKey(steps));
  Enter(parent, [&](std::string_view key, size_t) { return IsKey(key, wanted); }, place);
  return absl::OkStatus();
}

absl::Status EnterItem(Element parent, std::string_view* steps, Place* place) {
  const std::string_view whole = *steps;
  if (!Take(steps, '[')) return PathError(whole);
  const bool from_end = Take(steps, '#');
  if (from_end && parent.kind() != Kind::kArray) return absl::OkStatus();
  const std::optional<size_t> number = from_end && !Take(steps, '-') ? 0 : TakeNumber(steps);
  if (!number || !Take(steps, ']')) return PathError(whole);
  if (parent.kind() != Kind::kArray) return absl::OkStatus();
  // One before the first wraps around, and is found nowhere.
  const size_t wanted = from_end ? CountChildren(parent) - *number : *number;
  Enter(parent, [&](std::string_view, size_t index) { return index == wanted; }, place);
  if (place->index != wanted) place->insertion_point = nullptr;
  return absl::OkStatus();
}

}  // namespace

absl::StatusOr<std::string_view> TakeKey(std::string_view* steps) {
  const std::string_view rest = steps->substr(1);
  const bool is_quoted = rest.starts_with('"');
  const auto ends_key = [&](char c) { return is_quoted ? c == '"' : c == '.' || c == '['; };
  const size_t end = std::find_if(rest.begin() + is_quoted, rest.end(), ends_key) - rest.begin();
  if (end == (is_quoted ? rest.size() : 0)) return PathError(rest);
  *steps = rest.substr(end + is_quoted);
  return rest.substr(is_quoted, end - is_quoted);
}

absl::StatusOr<Place> Find(Element root, std::string_view path) {
  if (!Take(&path, '$')) return PathError(path);
  Place place = {.element = root};
  while (place.element && !path.empty()) {
    const Element parent = *place.element;
    place = {.last_steps = path};
    RETURN_IF_ERROR(path[0] == '.' ? EnterMember(parent, &path, &place)
                                   : EnterItem(parent, &path, &place));
  }
  return place;
}

}  // namespace minisql::json
