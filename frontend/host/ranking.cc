#include "frontend/host/ranking.h"

#include <iterator>
#include <utility>

#include "base/key.h"

namespace minisql {
namespace {

constexpr size_t kNodeBytes = 144;

}  // namespace

Ranking::Place Ranking::ChildOf(const Place& parent, int64_t step) {
  Place child = {parent.key.substr(0, parent.last_run_offset), step, 0, parent.depth + 1};
  if (parent.last_run * step >= 0) {
    child.last_run += parent.last_run;
  } else {
    AppendKey(&child.key, Value::Int(parent.last_run));
  }
  child.last_run_offset = child.key.size();
  AppendKey(&child.key, Value::Int(child.last_run));
  return child;
}

std::string_view Ranking::KeyOf(std::string_view text) {
  const auto after = places_.lower_bound(text);
  const bool is_last = after == places_.end();
  if (!is_last && !places_.key_comp()(text, after->first)) return after->second.key;
  Place place;
  if (after != places_.begin() &&
      (is_last || std::prev(after)->second.depth > after->second.depth)) {
    place = ChildOf(std::prev(after)->second, 1);
  } else if (!is_last) {
    place = ChildOf(after->second, -1);
  }
  AppendKey(&place.key, Value::Int(0));
  bytes_ += kNodeBytes + text.size() + place.key.size();
  return places_.emplace_hint(after, text, std::move(place))->second.key;
}

}  // namespace minisql
