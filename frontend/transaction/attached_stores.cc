// The part of StoreRouter that opens and closes the other stores.

#include <algorithm>

#include "base/error_detail.h"
#include "base/text/name.h"
#include "frontend/schema/schema.h"
#include "frontend/transaction/store_router.h"

namespace minisql {
namespace {

constexpr size_t kMaxAttached = 10;

}  // namespace

absl::StatusOr<size_t> StoreRouter::FindOther(std::string_view database) const {
  for (size_t other = 0; other < others_.size(); ++other) {
    if (SameName(others_[other].database, database)) return other;
  }
  return WithDetail(
      Fault::kNoDatabase, database.substr(1),
      Error(ErrorCode::kNotFound, "no database \"{}\" is attached", database.substr(1)));
}

absl::Status StoreRouter::OpenTemporary() {
  if (has_others() && others_[kTemporary].catalog != nullptr) return absl::OkStatus();
  if (!opener_.open_temporary)
    return Error(ErrorCode::kUnsupported, "this frontend has no place for temporary tables");
  ASSIGN_OR_RETURN(std::shared_ptr<CatalogService> opened, opener_.open_temporary());
  if (!has_others()) others_.push_back({std::string(kTemporaryDatabase)});
  others_[kTemporary].catalog = std::move(opened);
  return absl::OkStatus();
}

absl::StatusOr<StoreRouter::Aim> StoreRouter::AimAt(std::string_view database,
                                                    absl::Status may_write_store) {
  if (database == kTemporaryDatabase) RETURN_IF_ERROR(OpenTemporary());
  ASSIGN_OR_RETURN(const size_t other, FindOther(database));
  return Aim{other, std::move(may_write_store)};
}

absl::Status StoreRouter::Attach(const std::string& name, const std::string& target, bool read_only,
                                 size_t limit) {
  if (!opener_.attach) return Error(ErrorCode::kUnsupported, "this frontend cannot attach stores");
  limit = std::min(limit, kMaxAttached);
  if ((has_others() ? others_.size() - 1 : 0) >= limit)
    return Error(ErrorCode::kLimit, "too many attached databases - max {}", limit);
  Other other = {kOtherStoreMark + name};
  ASSIGN_OR_RETURN(other.catalog, opener_.attach(target, read_only, &other.file));
  others_.reserve(others_.size() + 2);
  if (!has_others()) others_.push_back({std::string(kTemporaryDatabase)});
  others_.push_back(std::move(other));
  return absl::OkStatus();
}

absl::Status StoreRouter::Detach(std::string_view name) {
  ASSIGN_OR_RETURN(const size_t other, FindOther(kOtherStoreMark + std::string(name)));
  if (other == kTemporary) return Error(ErrorCode::kInvalid, "cannot detach database {}", name);
  if (!transactions_.empty())
    return Error(ErrorCode::kInvalid, "DETACH cannot run while a result is still being read");
  others_.erase(others_.begin() + static_cast<ptrdiff_t>(other));
  return absl::OkStatus();
}

std::string StoreRouter::FileOf(std::string_view database) const {
  if (!database.starts_with(kOtherStoreMark)) return opener_.own_file ? opener_.own_file() : "";
  const absl::StatusOr<size_t> other = FindOther(database);
  return other.ok() ? others_[*other].file : "";
}

absl::StatusOr<bool> StoreRouter::HasNewerSchema(const rpc::Call& call, uint64_t transaction) {
  const auto found = transactions_.find(transaction);
  for (size_t other = kTemporary + 1; other < others_.size(); ++other) {
    common::TransactRequest request;
    common::TransactResponse response;
    Side* const side = found != transactions_.end() && other < found->second.others.size()
                           ? &found->second.others[other]
                           : nullptr;
    if (side != nullptr) request.mutable_scope()->set_transaction(side->id);
    RETURN_IF_ERROR(others_[other].catalog->Transact(call, request, &response));
    if (response.stamp() != others_[other].stamp) return true;
    if (side != nullptr) side->stamp = response.stamp();
  }
  return false;
}

}  // namespace minisql
