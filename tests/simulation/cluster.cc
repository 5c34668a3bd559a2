#include "tests/simulation/cluster.h"

#include <utility>

#include "buffer_svc/service.h"
#include "catalog_svc/service.h"
#include "frontend/session/service.h"
#include "index_svc/service.h"
#include "rpc/encoding.h"
#include "rpc/wire_channel.h"
#include "wiring/remote_sql.h"

namespace minisql::simulation {
namespace {

constexpr int64_t kSecond = 1'000'000;
constexpr size_t kPageBytes = 4096;
constexpr const char* kModuleNames[] = {"buffer", "index", "catalog", "frontend"};
constexpr const char* kFaultNames[] = {
    "",           " (request lost)",  " (reply lost)", " (repeated)",
    " (delayed)", " (receiver dies)", " (sender dies)"};

rpc::WireFault OnTheWire(MessageFault fault) {
  switch (fault) {
    case MessageFault::kLoseRequest:
      return rpc::WireFault::kLoseRequest;
    case MessageFault::kLoseReply:
      return rpc::WireFault::kLoseReply;
    case MessageFault::kRepeat:
      return rpc::WireFault::kRepeat;
    case MessageFault::kDelay:
      return rpc::WireFault::kDelay;
    default:
      return rpc::WireFault::kNone;
  }
}

absl::Status Broken(rpc::Delivery delivery, std::string_view why) {
  return rpc::WithDelivery(delivery, Error(ErrorCode::kUnavailable, "{}", why));
}

}  // namespace

class Cluster::Link final : public rpc::Channel {
 public:
  Link(Cluster& cluster, Module receiver)
      : wire(cluster.env_, cluster.dice_.Bits()), cluster_(cluster), receiver_(receiver) {
    wire.SetScript([this](const rpc::Method&) { return next_fault_; });
  }

  absl::Status Unary(const rpc::Call& call, const rpc::Method& method, const rpc::Message& request,
                     rpc::Message* response) override {
    return Carry(method, [&] { return wire.Unary(call, method, request, response); });
  }

  absl::Status Streaming(const rpc::Call& call, const rpc::Method& method,
                         const rpc::Message& request, rpc::Sink sink) override {
    return Carry(method, [&] { return wire.Streaming(call, method, request, sink); });
  }

  rpc::WireChannel wire;

 private:
  Module sender() const { return static_cast<Module>(receiver_ + 1); }
  bool SenderIsDead() { return sender() != kModules && cluster_.IsDead(sender()); }

  absl::Status Carry(const rpc::Method& method, absl::FunctionRef<absl::Status()> send) {
    if (SenderIsDead()) return Broken(rpc::Delivery::kNotSent, "the sender is dead");
    if (cluster_.IsDead(receiver_) &&
        !((cluster_.recovering_ || cluster_.dice_.OneIn(cluster_.options_.restart_odds)) &&
          cluster_.Start(receiver_).ok())) {
      return Broken(rpc::Delivery::kNotSent, "the receiver is down");
    }
    ++cluster_.messages_;
    const MessageFault fault =
        cluster_.message_fault ? cluster_.message_fault() : MessageFault::kNone;
    cluster_.faults_ += fault != MessageFault::kNone;
    next_fault_ = OnTheWire(fault);
    absl::Status status = send();
    if (fault == MessageFault::kKillReceiver) cluster_.Kill(receiver_);
    if (fault == MessageFault::kKillSender && sender() != kModules) cluster_.Kill(sender());
    if (cluster_.IsDead(receiver_) || SenderIsDead()) {
      status = Broken(rpc::Delivery::kUnknown, "a process died during the call");
    }
    // The last message of a dead index service can fence out its successor, which then ends itself.
    if (receiver_ == kIndex && CodeOf(status) == ErrorCode::kFenced) cluster_.Kill(kIndex);
    for (const char c : method.path) cluster_.digest_ = cluster_.digest_ * 31 + c;
    cluster_.digest_ += static_cast<int>(CodeOf(status)) + cluster_.env_.operations();
    if (cluster_.trace) {
      fmt::print("{:{}}{}.{}{}: {} {}\n", "", 2 * (kModules - receiver_), kModuleNames[receiver_],
                 method.name, kFaultNames[static_cast<int>(fault)], NameOf(CodeOf(status)),
                 MessageOf(status));
    }
    return status;
  }

  Cluster& cluster_;
  const Module receiver_;
  rpc::WireFault next_fault_ = rpc::WireFault::kNone;
};

struct Cluster::Processes {
  explicit Processes(Cluster& cluster)
      : to_buffer(*cluster.links_[kBuffer]),
        to_index(*cluster.links_[kIndex]),
        to_catalog(*cluster.links_[kCatalog]),
        to_frontend(*cluster.links_[kFrontend]),
        client(wiring::RemoteSql::Create(cluster.env_, to_frontend)) {}

  buffer::BufferServiceStub to_buffer;
  index::IndexServiceStub to_index;
  catalog::CatalogServiceStub to_catalog;
  sql::SqlServiceStub to_frontend;
  std::array<std::unique_ptr<rpc::Service>, kModules> services;
  std::unique_ptr<wiring::RemoteSql> client;
};

Cluster::Cluster(uint64_t seed, const ClusterOptions& options)
    : options_(options), env_(seed), dice_(~seed) {
  for (const Module module : {kBuffer, kIndex, kCatalog, kFrontend}) {
    links_[module] = std::make_unique<Link>(*this, module);
  }
  processes_ = std::make_unique<Processes>(*this);
}

Cluster::~Cluster() {
  message_fault = nullptr;
  processes_->client.reset();
  env_.Kill();
  dead_.fill(true);
  for (const Module module : {kFrontend, kCatalog, kIndex, kBuffer}) {
    processes_->services[module].reset();
  }
}

sql::SqlService& Cluster::sql() { return *processes_->client; }

bool Cluster::IsDead(Module module) {
  if (env_.is_down() && !dead_[kBuffer]) {
    dead_[kBuffer] = true;
    if (options_.one_machine) dead_.fill(true);
  }
  return dead_[module];
}

void Cluster::Kill(Module module) {
  if (trace) fmt::print("* {} is killed\n", kModuleNames[module]);
  ++faults_;
  dead_[module] = true;
  if (module == kBuffer) env_.Kill();
}

void Cluster::LosePower() {
  if (trace) fmt::print("* the power fails\n");
  ++faults_;
  env_.LosePower();
  IsDead(kBuffer);
}

absl::Status Cluster::Start(Module module) {
  Processes& all = *processes_;
  std::unique_ptr<rpc::Service>& service = all.services[module];
  links_[module]->wire.SetTarget(nullptr);
  service.reset();
  dead_[module] = false;
  const auto open = [&]() -> absl::StatusOr<std::unique_ptr<rpc::Service>> {
    if (module == kBuffer) {
      if (env_.is_down()) env_.Heal();
      if (before_recovery) before_recovery();
      disk_faults_at_opening_ = env_.faults();
      return buffer::OpenService(env_, {.path = kStorePath, .log_pages = options_.log_pages});
    }
    if (module == kIndex) {
      return index::OpenService(
          env_, all.to_buffer,
          {.cache_bytes = options_.cache_pages * kPageBytes, .idle_timeout_micros = 3 * kSecond});
    }
    if (module == kCatalog) {
      return catalog::OpenService(env_, all.to_index, {.sort_bytes = options_.work_memory_bytes});
    }
    return sql::OpenService(env_, all.to_catalog,
                            {.work_memory_bytes = options_.work_memory_bytes,
                             .idle_timeout_micros = 5 * kSecond,
                             .max_connections = 256,
                             .track_commits = true});
  };
  auto opened = open();
  if (trace) fmt::print("* {} starts: {}\n", kModuleNames[module], opened.status().ToString());
  if (!opened.ok()) {
    dead_[module] = true;
    return opened.status();
  }
  service = *std::move(opened);
  if (IsDead(module)) return Error(ErrorCode::kUnavailable, "it died as it started");
  links_[module]->wire.SetTarget(service.get(), /*may_wait=*/false);
  return absl::OkStatus();
}

void Cluster::Tick() {
  env_.SleepMicros(kSecond);
  processes_->client->KeepAlive({});
  if (!IsDead(kFrontend)) static_cast<sql::Frontend&>(*processes_->services[kFrontend]).Tick();
}

absl::Status Cluster::Recover() {
  for (const Module module : {kFrontend, kCatalog, kIndex, kBuffer}) {
    if (!IsDead(module)) links_[module]->wire.DeliverHeld();
  }
  if (!IsDead(kBuffer) && env_.faults() != disk_faults_at_opening_) Kill(kBuffer);
  if (!env_.is_down()) env_.Heal();
  recovering_ = true;
  absl::Status status;
  for (const Module module : {kBuffer, kIndex, kCatalog, kFrontend}) {
    if (status.ok() && IsDead(module)) status = Start(module);
  }
  recovering_ = false;
  return status;
}

}  // namespace minisql::simulation
