// Gives texts keys that compare as bytes just as the texts do under any comparison function. So
// sorts, groups and joins, which know only bytes, work for a collation of the host's.
//
// A key never changes, and a new one must fit between its neighbours'. It is the text's path in the
// search tree that has the texts in the order of their arrival. That tree is never built or
// balanced: a new text is the child of the deeper of its neighbours. A path is written as its runs
// of steps to the right (+) and to the left (-), so sorted input has short keys too:
//
//   arrival   m    t      x      c       p
//   key       0    +1 0   +2 0   -1 0    +1 -1 0

#ifndef MINISQL_FRONTEND_HOST_RANKING_H_
#define MINISQL_FRONTEND_HOST_RANKING_H_

#include <cstddef>
#include <cstdint>
#include <functional>
#include <map>
#include <string>
#include <string_view>

namespace minisql {

class Ranking {
 public:
  using Compare = std::function<int(std::string_view, std::string_view)>;

  explicit Ranking(Compare compare) : places_(Less{std::move(compare)}) {}

  // Texts that compare as equal have one key. It lasts as long as the ranking.
  std::string_view KeyOf(std::string_view text);
  size_t bytes() const { return bytes_; }

 private:
  struct Less {
    using is_transparent = void;
    bool operator()(std::string_view a, std::string_view b) const { return compare(a, b) < 0; }
    Compare compare;
  };
  struct Place {
    // Each run of its path as a key, and then a zero.
    std::string key;
    // The last run, and where it starts in `key`.
    int64_t last_run = 0;
    size_t last_run_offset = 0;
    size_t depth = 0;
  };

  // `step` is 1 for the right child and -1 for the left.
  static Place ChildOf(const Place& parent, int64_t step);

  std::map<std::string, Place, Less> places_;
  size_t bytes_ = 0;
};

}  // namespace minisql

#endif  // MINISQL_FRONTEND_HOST_RANKING_H_
