#include "buffer_svc/store/version_map.h"

#include <algorithm>
#include <iterator>

namespace minisql::buffer {

VersionMap::VersionMap(const StoreState& checkpointed)
    : newest_(checkpointed),
      page_counts_{{checkpointed.version, checkpointed.page_count}},
      floor_(checkpointed.version) {}

std::optional<uint32_t> VersionMap::PageCount(Version version) const {
  if (version == newest_.version) return newest_.page_count;
  if (version > newest_.version) return std::nullopt;
  if (version < floor_ && !HasSnapshotIn(version, Next(version))) return std::nullopt;
  return std::prev(page_counts_.upper_bound(version))->second;
}

PageImage VersionMap::Find(PageId id, Version version) const {
  const auto found = pages_.find(id);
  if (found == pages_.end()) return {id, {Location::kStoreFile, Number(id)}, {}};
  const Images& images = found->second;
  const Image* later = std::partition_point(images.begin(), images.end(),
                                            [&](const Image& i) { return i.from <= version; });
  // Only a forged log, with a hole that a repeated page hides, leaves a page without an image.
  if (later == images.begin()) return {id, {Location::kNowhere, 0}, {}};
  return {id, later[-1].location, {later[-1].from, later == images.end() ? kForever : later->from}};
}

void VersionMap::Apply(const LoggedCommit& commit) {
  const StoreState& state = commit.state;
  pages_.reserve(commit.pages.size());
  uint32_t block = commit.first_block;
  for (const PageId id : commit.pages) {
    if (Number(id) < state.page_count) Add(id, {state.version, {Location::kLog, block}});
    ++block;
  }
  for (uint32_t number = state.page_count; number < newest_.page_count; ++number) {
    Add(PageId{number}, {state.version, {Location::kNowhere, 0}});
  }
  if (state.page_count != newest_.page_count) page_counts_[state.version] = state.page_count;
  newest_ = state;
}

void VersionMap::Add(PageId id, Image image) {
  Images& images = pages_[id];
  if (images.empty() && Number(id) < newest_.page_count) {
    images.push_back({Version{0}, {Location::kStoreFile, Number(id)}});
  }
  images.push_back(image);
}

bool VersionMap::HasSnapshotIn(Version from, Version until) const {
  const auto first = std::lower_bound(snapshots_.begin(), snapshots_.end(), from);
  return first != snapshots_.end() && *first < until;
}

std::vector<uint32_t> VersionMap::KeepOnly(std::vector<Version> snapshots) {
  std::erase_if(snapshots, [&](Version version) { return !PageCount(version); });
  std::sort(snapshots.begin(), snapshots.end());
  std::map<Version, uint32_t> page_counts = {{newest_.version, newest_.page_count}};
  for (const Version version : snapshots) page_counts[version] = *PageCount(version);
  page_counts_ = std::move(page_counts);
  snapshots_ = std::move(snapshots);
  floor_ = newest_.version;

  std::vector<uint32_t> freed;
  for (auto& [id, images] : pages_) {
    size_t kept = 0;
    for (size_t i = 0; i < images.size(); ++i) {
      if (i + 1 == images.size() || HasSnapshotIn(images[i].from, images[i + 1].from)) {
        images[kept++] = images[i];
      } else if (images[i].location.place == Location::kAttic) {
        freed.push_back(images[i].location.block);
      }
    }
    images.resize(kept);
  }
  // The order of a hash table differs from run to run, and a run must replay.
  std::sort(freed.begin(), freed.end());
  return freed;
}

namespace {

std::vector<PageImage> ByPage(std::vector<PageImage> images) {
  std::sort(images.begin(), images.end(), [](const PageImage& a, const PageImage& b) {
    return std::pair(a.id, a.lifetime.from) < std::pair(b.id, b.lifetime.from);
  });
  return images;
}

}  // namespace

std::vector<PageImage> VersionMap::Endangered() const {
  std::vector<PageImage> endangered;
  for (const auto& [id, images] : pages_) {
    for (size_t i = 0; i + 1 < images.size(); ++i) {
      const Location location = images[i].location;
      if (location.place == Location::kStoreFile || location.place == Location::kLog) {
        endangered.push_back({id, location, {images[i].from, images[i + 1].from}});
      }
    }
  }
  return ByPage(std::move(endangered));
}

void VersionMap::Move(const PageImage& image, Location location) {
  for (Image& candidate : pages_[image.id]) {
    if (candidate.from == image.lifetime.from) candidate.location = location;
  }
}

std::vector<PageImage> VersionMap::Logged() const {
  std::vector<PageImage> logged;
  logged.reserve(pages_.size());
  for (const auto& [id, images] : pages_) {
    const Image& newest = images.back();
    if (newest.location.place == Location::kLog) {
      logged.push_back({id, newest.location, {newest.from}});
    }
  }
  return ByPage(std::move(logged));
}

void VersionMap::MarkCheckpointed() {
  absl::flat_hash_map<PageId, Images> remaining;
  for (auto& [id, images] : pages_) {
    if (images.size() == 1) continue;
    Location& location = images.back().location;
    if (location.place == Location::kLog) location = {Location::kStoreFile, Number(id)};
    remaining.emplace(id, std::move(images));
  }
  pages_ = std::move(remaining);
}

}  // namespace minisql::buffer
