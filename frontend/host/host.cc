#include "frontend/host/host.h"

#include "absl/cleanup/cleanup.h"
#include "base/error_detail.h"
#include "base/limits.h"
#include "base/text/name.h"

namespace minisql {
namespace {

constexpr size_t kMaxKeyBytes = 1024 * kMiB;

}  // namespace

class Host::OwnCollation final : public TextOrder {
 public:
  OwnCollation(std::string_view name, Ranking::Compare compare, size_t& key_bytes)
      : name_(name), compare_(std::move(compare)), key_bytes_(key_bytes) {}

  int Compare(std::string_view a, std::string_view b) override { return compare_(a, b); }

  std::string_view KeyOf(std::string_view text) override {
    if (rankings_.size() == depth_)
      rankings_.push_back(std::make_unique<Ranking>(std::cref(compare_)));
    Ranking& ranking = *rankings_[depth_++];
    const size_t before = ranking.bytes();
    const absl::Cleanup leave = [&] {
      --depth_;
      key_bytes_ += ranking.bytes() - before;
    };
    return ranking.KeyOf(text);
  }

  const CollationRule& rule() const { return rule_; }
  void DropKeys() { rankings_.clear(); }

 private:
  const std::string name_;
  const CollationRule rule_ = {.name = name_, .own_order = this};
  const Ranking::Compare compare_;
  size_t& key_bytes_;
  // A statement that the comparison itself runs must not change the ranking that is being searched.
  std::vector<std::unique_ptr<Ranking>> rankings_;
  size_t depth_ = 0;
};

Host::Host() = default;

Host::~Host() = default;

template <typename Map>
void Host::Replace(Map& all, const Map::key_type& key, Map::mapped_type next) {
  ExpirePlans();
  if (const auto old = all.find(key); old != all.end()) {
    retired_.emplace_back(std::move(old->second));
    all.erase(old);
  }
  if (next != nullptr) all.emplace(key, std::move(next));
}

void Host::SetFunction(std::string_view name, int arguments,
                       std::unique_ptr<HostFunction> function) {
  if (function != nullptr) function->name = name;
  Replace(functions_, {FoldName(name), arguments}, std::move(function));
}

void Host::SetCollation(std::string_view name, Ranking::Compare compare) {
  Replace(collations_, FoldName(name),
          compare ? std::make_unique<OwnCollation>(name, std::move(compare), key_bytes_) : nullptr);
}

bool Host::Defines(std::string_view function, int arguments) const {
  return functions_.contains({FoldName(function), arguments});
}

bool Host::DefinesCollation(std::string_view name) const {
  return collations_.contains(FoldName(name));
}

HostFunction* Host::FindFunction(std::string_view name, size_t arguments) const {
  if (functions_.empty()) return nullptr;
  std::pair<std::string, int> key(FoldName(name), static_cast<int>(arguments));
  auto found = functions_.find(key);
  key.second = HostFunction::kAnyNumber;
  if (found == functions_.end()) found = functions_.find(key);
  return found == functions_.end() ? nullptr : found->second.get();
}

bool Host::HasFunctionNamed(std::string_view name) const {
  const auto first = functions_.lower_bound({FoldName(name), HostFunction::kAnyNumber});
  return first != functions_.end() && SameName(first->first.first, name);
}

std::optional<Collation> Host::FindCollation(std::string_view name) {
  if (hooks.needs_collation && !DefinesCollation(name)) hooks.needs_collation(name);
  const auto found = collations_.find(FoldName(name));
  if (found == collations_.end()) return std::nullopt;
  return Collation(found->second->rule());
}

std::vector<std::pair<const HostFunction*, int>> Host::ListFunctions() const {
  std::vector<std::pair<const HostFunction*, int>> all;
  all.reserve(functions_.size());
  for (const auto& [key, function] : functions_) all.emplace_back(function.get(), key.second);
  return all;
}

void Host::ListCollations(std::vector<std::string_view>* names) const {
  for (const auto& entry : collations_) names->push_back(entry.second->rule().name);
}

absl::StatusOr<Verdict> Host::Authorize(const Access& access) const {
  if (!authorizes()) return Verdict::kAllow;
  ASSIGN_OR_RETURN(const Verdict verdict, hooks.authorize(access));
  if (verdict != Verdict::kDeny) return verdict;
  std::string subject;
  if (access.action == Access::Action::kCall) subject = fmt::format("{}()", access.part);
  if (access.action == Access::Action::kRead && !access.part.empty()) {
    subject = fmt::format("{}.{}", access.name, access.part);
    if (access.database != "main") subject = fmt::format("{}.{}", access.database, subject);
  }
  return WithDetail(Fault::kDenied, subject,
                    Error(ErrorCode::kPermission, "the program does not allow {}",
                          subject.empty() ? "this statement" : subject));
}

absl::Status Host::AuthorizeStatement(const Access& access) const {
  ASSIGN_OR_RETURN(const Verdict verdict, Authorize(access));
  if (verdict == Verdict::kAllow) return absl::OkStatus();
  return WithDetail(Fault::kIgnored, "",
                    Error(ErrorCode::kPermission, "the program does not allow this statement"));
}

absl::StatusOr<Value> Host::Call(HostFunction& function, std::span<const Value> arguments,
                                 bool is_table_rule, Arena& arena) {
  table_rule_calls_ += is_table_rule;
  const absl::Cleanup leave = [&] { table_rule_calls_ -= is_table_rule; };
  return function.Call(arguments, arena);
}

absl::Status Host::Poll() const {
  if (key_bytes_ > kMaxKeyBytes) {
    return Error(
        ErrorCode::kLimit,
        "the texts that a collation of the program sorts or groups pass the limit of {} MiB",
        kMaxKeyBytes / kMiB);
  }
  if (!hooks.goes_on || is_quiet || hooks.goes_on()) return absl::OkStatus();
  return Error(ErrorCode::kCancelled, "the statement was cancelled");
}

void Host::DropLeftovers() {
  for (const auto& entry : collations_) entry.second->DropKeys();
  key_bytes_ = 0;
  // A destructor may define something.
  std::exchange(retired_, {}).clear();
}

}  // namespace minisql
