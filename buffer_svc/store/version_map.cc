#include "buffer_svc/store/version_map.h"

#include <algorithm>

#include "absl/cleanup/cleanup.h"
#include "base/error.h"

namespace minisql::buffer {

uint32_t VersionMap::PageCount(Version version) const {
  MINISQL_ASSERT(floor_ <= version && version <= newest_.version);
  if (version == base_.version) return base_.page_count;
  return commits_[Number(version) - Number(base_.version) - 1].page_count;
}

PageImage VersionMap::Find(PageId id, Version version) const {
  MINISQL_ASSERT(floor_ <= version && version <= newest_.version);
  PageImage image = {id, {Location::kStoreFile, Number(id)}, {base_.version}};
  const auto found = pages_.find(id);
  if (found == pages_.end()) return image;
  const auto& images = found->second;
  MINISQL_ASSERT(!images.empty() && images.front().from > base_.version &&
                 images.back().from <= newest_.version);
  const Image* later = std::partition_point(images.begin(), images.end(),
                                            [&](const Image& i) { return i.from <= version; });
  if (later != images.begin()) image = {id, {Location::kLog, later[-1].block}, {later[-1].from}};
  if (later != images.end()) image.lifetime.until = later->from;
  return image;
}

std::vector<PageId> VersionMap::Logged() const {
  std::vector<PageId> logged;
  logged.reserve(pages_.size());
  for (const auto& [id, images] : pages_) logged.push_back(id);
  std::sort(logged.begin(), logged.end());
  return logged;
}

bool VersionMap::ListChanges(Version known,
                             std::vector<std::pair<PageId, Version>>* changes) const {
  if (known < base_.version) return false;
  for (size_t i = Number(known) - Number(base_.version); i < commits_.size(); ++i) {
    const size_t end = i + 1 < commits_.size() ? commits_[i + 1].first_change : changes_.size();
    for (size_t at = commits_[i].first_change; at < end; ++at) {
      changes->emplace_back(changes_[at], Version{Number(base_.version) + i + 1});
    }
  }
  return true;
}

void VersionMap::Apply(const LogEntry& entry) {
  if (entry.is_checkpoint) {
    MINISQL_ASSERT(entry.pages.empty() && entry.state.version == newest_.version);
    floor_ = newest_.version;
    return;
  }
  const StoreState& state = entry.state;
  MINISQL_ASSERT(state.version == Next(newest_.version));
  MINISQL_ASSERT(commits_.size() == Number(newest_.version) - Number(base_.version));
  commits_.push_back({state.page_count, static_cast<uint32_t>(changes_.size())});
  // If memory runs out midway, the map stays as it was.
  absl::Cleanup undo = [&] {
    for (const PageId id : entry.pages) {
      const auto found = pages_.find(id);
      if (found == pages_.end()) continue;
      auto& images = found->second;
      if (!images.empty() && images.back().from == state.version) images.pop_back();
      if (images.empty()) pages_.erase(found);
    }
    changes_.resize(commits_.back().first_change);
    commits_.pop_back();
  };
  pages_.Reserve(entry.pages.size());
  uint32_t block = entry.first_block;
  for (const PageId id : entry.pages) {
    if (Number(id) < state.page_count) {
      pages_[id].push_back({state.version, block});
      changes_.push_back(id);
    }
    ++block;
  }
  std::move(undo).Cancel();
  newest_ = state;
}

}  // namespace minisql::buffer
