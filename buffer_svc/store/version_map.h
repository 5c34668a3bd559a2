// Where each version of each page is.
//
// A page that is not in the map is in the store file, for every readable version. Any other has a
// list of images, oldest first:
//
//   page 7:  from 0 in the store file,  from 12 in log block 0,  from 15 in log block 9
//
// A checkpoint overwrites the store file and the log. Before that, it moves the old images that a
// snapshot still needs to a temporary file, the *attic*. So no reader ever holds up a checkpoint,
// and the attic has at most one image of a page for each snapshot.

#ifndef MINISQL_BUFFER_SVC_STORE_VERSION_MAP_H_
#define MINISQL_BUFFER_SVC_STORE_VERSION_MAP_H_

#include <cstdint>
#include <map>
#include <optional>
#include <vector>

#include "absl/container/flat_hash_map.h"
#include "absl/container/inlined_vector.h"
#include "buffer_svc/page.h"
#include "buffer_svc/store/log.h"

namespace minisql::buffer {

struct Location {
  // A page is nowhere after the store has shrunk below it.
  enum Place : uint32_t { kStoreFile, kLog, kAttic, kNowhere };

  Place place;
  uint32_t block;
};

struct PageImage {
  PageId id;
  Location location;
  Lifetime lifetime;
};

// The const methods are thread-safe; the others need the map to themselves.
class VersionMap {
 public:
  explicit VersionMap(const StoreState& checkpointed);

  const StoreState& newest() const { return newest_; }

  // The store's size in `version`, or nothing if that version is not readable.
  std::optional<uint32_t> PageCount(Version version) const;
  // Requires: the page exists in that version.
  PageImage Find(PageId id, Version version) const;

  void Apply(const LoggedCommit& commit);

  // The steps of a checkpoint, in their order.

  // Makes all versions unreadable but `snapshots` and the newest. Returns the attic's blocks that
  // this frees.
  std::vector<uint32_t> KeepOnly(std::vector<Version> snapshots);
  // The images that are not the newest of their page, and not yet in the attic.
  std::vector<PageImage> Endangered() const;
  void Move(const PageImage& image, Location location);
  // The pages whose newest image is in the log, by page number.
  std::vector<PageImage> Logged() const;
  // Notes that those are now in the store file.
  void MarkCheckpointed();

 private:
  struct Image {
    Version from;
    Location location;
  };
  using Images = absl::InlinedVector<Image, 2>;

  void Add(PageId id, Image image);
  bool HasSnapshotIn(Version from, Version until) const;

  StoreState newest_;
  absl::flat_hash_map<PageId, Images> pages_;
  // The size from each version on in which it changed.
  std::map<Version, uint32_t> page_counts_;
  // Readable are the versions from floor_ on, and the snapshots, which are sorted.
  Version floor_;
  std::vector<Version> snapshots_;
};

}  // namespace minisql::buffer

#endif  // MINISQL_BUFFER_SVC_STORE_VERSION_MAP_H_
