// json_each() gives a row for each child of an element. json_tree() gives one for the element and
// for each of its descendants, in the order of the text.

#include <algorithm>
#include <optional>
#include <string>
#include <vector>

#include "absl/strings/ascii.h"
#include "frontend/functions/conversion.h"
#include "frontend/functions/families.h"
#include "frontend/functions/table_function.h"
#include "frontend/json/element.h"
#include "frontend/json/path.h"
#include "frontend/json/values.h"

namespace minisql::functions {
namespace {

using json::Element;

enum ColumnNumber : uint8_t { kKey, kValue, kType, kAtom, kId, kParent, kFullKey, kPath };

constexpr TableFunction::Column kColumns[] = {{"key"},
                                              {.name = "value", .may_be_json = true},
                                              {"type", DataType::kText},
                                              {"atom"},
                                              {"id", DataType::kInteger},
                                              {"parent", DataType::kInteger},
                                              {"fullkey", DataType::kText},
                                              {"path", DataType::kText}};

void AppendStep(std::string* path, std::string_view key, size_t index) {
  if (key.empty()) {
    *path += fmt::format("[{}]", index);
    return;
  }
  const std::string_view bare = key.substr(1, key.size() - 2);
  const bool is_word =
      absl::ascii_isalpha(key[1]) && std::ranges::all_of(bare, absl::ascii_isalnum);
  path->append(".").append(is_word ? bare : key);
}

class JsonRows final : public FunctionRows {
 public:
  explicit JsonRows(bool descends) : descends_(descends) {}

  absl::Status Start(Arguments arguments, Arena* arena) override {
    ASSIGN_OR_RETURN(const Element root, Element::Parse(ToText(arguments[0], arena)));
    top_path_ = arguments.size() > 1 ? ToText(arguments[1], arena) : "$";
    ASSIGN_OR_RETURN(top_, json::Find(root, top_path_));
    levels_.clear();
    current_.reset();
    counted_to_ = root.start();
    counted_ = 0;
    return absl::OkStatus();
  }

  bool Next() override {
    if (!current_) {
      current_ = top_.element;
      if (!current_ || descends_ || !current_->is_container()) return current_.has_value();
    }
    if (current_->is_container() && (descends_ || levels_.empty())) {
      levels_.push_back({json::Children(*current_), descends_ ? IdOf(*current_) : 0});
    }
    while (!levels_.empty() && !levels_.back().children.Next()) {
      const json::Children finished = levels_.back().children;
      levels_.pop_back();
      if (!levels_.empty()) levels_.back().children.PassOver(finished);
    }
    if (levels_.empty()) return false;
    ++levels_.back().visited;
    current_ = levels_.back().children.value();
    return true;
  }

  Value Get(size_t column, Arena* arena) override {
    if (!current_) return {};
    switch (column) {
      case kKey:
        return Key(arena);
      case kValue:
        return json::ToValue(*current_, arena);
      case kType:
        return Value::Text(json::TypeName(*current_));
      case kAtom:
        return current_->is_container() ? Value() : json::ToValue(*current_, arena);
      case kId:
        return Value::Int(IdOf(*current_));
      case kParent:
        return descends_ && !levels_.empty() ? Value::Int(levels_.back().id) : Value();
      case kFullKey:
        return PathThrough(levels_.size(), arena);
      default:
        if (!levels_.empty()) return PathThrough(levels_.size() - 1, arena);
        return Value::Text(
            top_path_.substr(0, top_path_.size() - (descends_ ? top_.last_steps.size() : 0)));
    }
  }

 private:
  // A container that the walk is in.
  struct Level {
    json::Children children;
    int64_t id = 0;
    size_t visited = 0;
  };

  Value Key(Arena* arena) const {
    if (levels_.empty() && (!descends_ || top_.last_steps.empty())) return {};
    const std::string_view key = levels_.empty() ? top_.key : levels_.back().children.key();
    if (!key.empty()) return Value::Text(json::Unquote(key, arena));
    const size_t index = levels_.empty() ? top_.index : levels_.back().visited - 1;
    return Value::Int(static_cast<int64_t>(index));
  }

  // How many values and keys come before it. Requires: no later one was asked for.
  int64_t IdOf(Element element) {
    counted_ += json::CountNodes({counted_to_, element.start()});
    counted_to_ = element.start();
    return static_cast<int64_t>(counted_);
  }

  Value PathThrough(size_t depth, Arena* arena) const {
    std::string path(top_path_);
    for (const Level& level : std::span(levels_).first(depth)) {
      AppendStep(&path, level.children.key(), level.visited - 1);
    }
    return Value::Text(arena->Copy(path));
  }

  const bool descends_;
  json::Place top_;
  std::string_view top_path_;
  std::vector<Level> levels_;
  std::optional<Element> current_;
  const char* counted_to_ = nullptr;
  size_t counted_ = 0;
};

template <bool kDescends>
std::unique_ptr<FunctionRows> NewJsonRows() {
  return std::make_unique<JsonRows>(kDescends);
}

}  // namespace

constexpr TableFunction kJsonEach = {"json_each",       1, 2, DataType::kText, kColumns, 10,
                                     NewJsonRows<false>};
constexpr TableFunction kJsonTree = {"json_tree",      1, 2, DataType::kText, kColumns, 30,
                                     NewJsonRows<true>};

}  // namespace minisql::functions
