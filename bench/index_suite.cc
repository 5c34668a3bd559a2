// The index module against LMDB. Both are durable. LMDB reads in one transaction, and
// MiniSQL takes a snapshot for each get.

#include <lmdb.h>

#include "base/bytes.h"
#include "bench/suites.h"
#include "buffer_svc/service.h"
#include "index_svc/service.h"

namespace minisql::bench {
namespace {

// Back to back, so that reading the next key costs both sides little.
class Keys {
 public:
  Keys(const std::vector<int64_t>& numbers, bool like_urls) {
    for (const int64_t number : numbers)
      AppendString(&packed_, like_urls ? Url(number) : Raw(number));
  }

  template <typename Visit>
  void ForEach(Visit visit) const {
    std::string_view key;
    for (ByteReader in(packed_); in.ReadString(&key);) visit(key);
  }

 private:
  static std::string Raw(int64_t number) {
    std::string key(8, '\0');
    Store(key.data(), Mix(number));
    return key;
  }

  static std::string Url(int64_t number) {
    constexpr std::string_view kSections[] = {"articles", "products/catalog", "users", "wiki"};
    const uint64_t mixed = Mix(number);
    return fmt::format("https://www.site{}.example/{}/{:x}/page-{}.html", mixed % 500,
                       kSections[mixed >> 20 & 3], mixed >> 44, number);
  }

  std::string packed_;
};

std::vector<Sample> OnMiniSql(const std::string& path, const Keys& inserts, const Keys& lookups,
                              int64_t count) {
  const auto store = Must(buffer::OpenService(Env::Posix(), {.path = path}));
  const auto service = Must(index::OpenService(Env::Posix(), *store, {}));
  index::CreateTreeResponse created;
  Must(service->CreateTree({}, {}, &created));

  const Sample insert = Time(count, [&] {
    index::WriteRequest request;
    index::WriteResponse response;
    request.mutable_scope()->set_keep(true);
    uint64_t inserted = 0;
    inserts.ForEach([&](std::string_view key) {
      {
        ByteWriter change(request.mutable_changes());
        change.Byte(index::OPERATION_INSERT);
        change.Varint(created.tree());
        change.String(key);
        change.String({reinterpret_cast<const char*>(&inserted), sizeof inserted});
      }
      Must(service->Write({}, request, &response));
      request.mutable_scope()->set_transaction(response.transaction());
      inserted += response.refused() ? 0 : 1;
    });
    request.clear_changes();
    request.mutable_scope()->set_finish(true);
    Must(service->Write({}, request, &response));
    return inserted;
  });

  const Sample get = Time(count, [&] {
    index::GetRequest request;
    index::GetResponse response;
    request.set_tree(created.tree());
    uint64_t answer = 0;
    lookups.ForEach([&](std::string_view key) {
      ByteWriter(request.mutable_keys()).String(key);
      Must(service->Get({}, request, &response));
      if (response.values().size() != 9) Fail("the index lost a key");
      answer = answer * 31 + Load<uint64_t>(&response.values()[1]);
    });
    return answer;
  });
  return {get, insert};
}

void MustLmdb(int code) {
  if (code != 0) Fail(mdb_strerror(code));
}

MDB_val AsLmdb(std::string_view bytes) { return {bytes.size(), const_cast<char*>(bytes.data())}; }

std::vector<Sample> OnLmdb(const std::string& path, const Keys& inserts, const Keys& lookups,
                           int64_t count) {
  MDB_env* env = nullptr;
  MustLmdb(mdb_env_create(&env));
  MustLmdb(mdb_env_set_mapsize(env, size_t{16} << 30));
  MustLmdb(mdb_env_open(env, path.c_str(), MDB_NOSUBDIR, 0600));
  MDB_txn* transaction = nullptr;
  MDB_dbi tree = 0;

  const Sample insert = Time(count, [&] {
    MustLmdb(mdb_txn_begin(env, nullptr, 0, &transaction));
    MustLmdb(mdb_dbi_open(transaction, nullptr, 0, &tree));
    uint64_t inserted = 0;
    inserts.ForEach([&](std::string_view bytes) {
      MDB_val key = AsLmdb(bytes);
      MDB_val value = {sizeof inserted, &inserted};
      inserted += mdb_put(transaction, tree, &key, &value, MDB_NOOVERWRITE) == 0 ? 1 : 0;
    });
    MustLmdb(mdb_txn_commit(transaction));
    return inserted;
  });

  MustLmdb(mdb_txn_begin(env, nullptr, MDB_RDONLY, &transaction));
  const Sample get = Time(count, [&] {
    uint64_t answer = 0;
    lookups.ForEach([&](std::string_view bytes) {
      MDB_val key = AsLmdb(bytes);
      MDB_val value;
      MustLmdb(mdb_get(transaction, tree, &key, &value));
      answer = answer * 31 + Load<uint64_t>(static_cast<const char*>(value.mv_data));
    });
    return answer;
  });
  mdb_txn_abort(transaction);
  mdb_env_close(env);
  return {get, insert};
}

}  // namespace

void RunIndex(const Settings& settings) {
  for (const bool like_urls : {false, true}) {
    const Keys inserts(Shuffled(settings.rows, 1), like_urls);
    const Keys lookups(Shuffled(settings.rows, 2), like_urls);
    const std::string kind = like_urls ? "URL-like keys" : "8-byte keys";
    Compare(settings,
            {{"Index module: random get, " + kind, "LMDB", 1.2},
             {"Index module: random insert, " + kind, "LMDB", 1.3}},
            [&](Side side) {
              return (side == Side::kMiniSql ? OnMiniSql : OnLmdb)(FreshPath(settings, "index"),
                                                                   inserts, lookups, settings.rows);
            });
  }
}

}  // namespace minisql::bench
