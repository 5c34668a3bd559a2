#include "wiring/stack.h"

#include <utility>

#include "buffer_svc/service.h"
#include "catalog_svc/service.h"
#include "index_svc/service.h"
#include "wiring/other_stores.h"

namespace minisql {
namespace {

// A module, and the way in which it is called.
template <typename Service, typename Stub>
class Layer {
 public:
  template <typename Opened>
  absl::Status Take(Opened opened, const StackOptions& options) {
    ASSIGN_OR_RETURN(service_, std::move(opened));
    if (options.channel_to) channel_ = options.channel_to(*service_);
    if (channel_ != nullptr) stub_ = std::make_unique<Stub>(*channel_);
    return absl::OkStatus();
  }

  Service& entry() { return stub_ != nullptr ? *stub_ : *service_; }
  Service& service() { return *service_; }

 private:
  std::unique_ptr<Service> service_;
  std::unique_ptr<rpc::Channel> channel_;
  std::unique_ptr<Service> stub_;
};

}  // namespace

// From the bottom up, so that they close from the top down.
struct Stack::Modules {
  Layer<buffer::BufferService, buffer::BufferServiceStub> buffer;
  Layer<index::IndexService, index::IndexServiceStub> index;
  Layer<catalog::CatalogService, catalog::CatalogServiceStub> catalog;
  Layer<sql::SqlService, sql::SqlServiceStub> frontend;
};

Stack::Stack() : modules_(std::make_unique<Modules>()) {}

Stack::~Stack() = default;

absl::StatusOr<std::unique_ptr<Stack>> Stack::Open(Env& env, const StackOptions& options) {
  std::unique_ptr<Stack> stack(new Stack);
  auto& [buffer, index, catalog, frontend] = *stack->modules_;
  const buffer::StoreOptions store = {.path = options.path,
                                      .if_missing = options.if_missing,
                                      .log_pages = options.log_pages,
                                      .read_only = options.read_only,
                                      .salvage = options.salvage};
  buffer::Peers* peers = nullptr;
  // Where replies can be lost, commits are looked up by their ids, and that takes a sole holder.
  if (options.channel_to || options.frontend.track_commits) {
    RETURN_IF_ERROR(buffer.Take(buffer::OpenService(env, store), options));
  } else {
    ASSIGN_OR_RETURN(buffer::SharedStore shared, buffer::OpenShared(env, store));
    peers = shared.peers;
    RETURN_IF_ERROR(buffer.Take(
        absl::StatusOr<std::unique_ptr<buffer::BufferService>>(std::move(shared.service)),
        options));
  }
  RETURN_IF_ERROR(index.Take(
      index::OpenService(env, buffer.entry(), {.cache_bytes = options.cache_bytes, .peers = peers}),
      options));
  RETURN_IF_ERROR(catalog.Take(
      catalog::OpenService(env, index.entry(), {.sort_bytes = options.frontend.work_memory_bytes}),
      options));
  sql::FrontendOptions top = options.frontend;
  top.other_stores = OtherStoresOf(env, /*in_files=*/!top.require_login);
  if (!top.require_login && options.path != ":memory:") {
    top.other_stores.own_file = [file = env.RealPath(options.path).value_or("")] { return file; };
  }
  RETURN_IF_ERROR(frontend.Take(sql::OpenService(env, catalog.entry(), top), options));
  stack->sql_ = &frontend.entry();
  return stack;
}

absl::Status Stack::SetHost(uint64_t connection, Host& host) {
  return static_cast<sql::Frontend&>(modules_->frontend.service()).SetHost(connection, host);
}

}  // namespace minisql
