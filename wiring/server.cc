#include "wiring/server.h"

#include <fcntl.h>
#include <malloc.h>
#include <sys/prctl.h>
#include <sys/resource.h>
#include <unistd.h>

#include <atomic>
#include <chrono>
#include <cstdio>
#include <cstdlib>
#include <memory>
#include <optional>
#include <utility>
#include <vector>

#include "buffer_svc/service.h"
#include "catalog_svc/service.h"
#include "frontend/session/service.h"
#include "index_svc/service.h"
#include "rpc/grpc_channel.h"
#include "rpc/grpc_server.h"
#include "rpc/library_logs.h"
#include "wiring/other_stores.h"
#include "wiring/server_notice.h"
#include "wiring/ticker.h"

namespace minisql::wiring {
namespace {

// A killed frontend's write lock must be free again within the 5 s that recovery may take.
constexpr double kTransactionIdleSeconds = 3;
constexpr double kConnectionIdleSeconds = 10;
constexpr auto kTickPause = std::chrono::milliseconds(250);
// Logins wait for their turn to hash and are slowed when they fail, and anyone can start one.
constexpr size_t kMaxLogins = 256;

int64_t IdleMicros(const ServerFlags& flags) {
  const double fallback =
      flags.module == Module::kFrontend ? kConnectionIdleSeconds : kTransactionIdleSeconds;
  return static_cast<int64_t>(1e6 * (flags.idle_seconds > 0 ? flags.idle_seconds : fallback));
}

bool IsInner(const ServerFlags& flags) { return flags.module && flags.module != Module::kFrontend; }

absl::StatusOr<std::string> SecretOf(const ServerFlags& flags) {
  if (!flags.secret_file.empty()) return rpc::ReadSecret(flags.secret_file);
  // The supervisor's sockets are in a private directory, and need none.
  const char* secret = flags.heartbeat < 0 ? std::getenv("MINISQL_SECRET") : nullptr;
  return secret == nullptr ? "" : secret;
}

absl::StatusOr<rpc::ServerOptions> ServerOptionsOf(const ServerFlags& flags) {
  rpc::ServerOptions options{.credentials = flags.tls};
  if (IsInner(flags)) {
    ASSIGN_OR_RETURN(options.credentials.secret, SecretOf(flags));
  } else {
    options.guard = rpc::Guard::kLogin;
    options.dispatcher.method_limits["Login"] = kMaxLogins;
    options.stall_micros = IdleMicros(flags);
  }
  return options;
}

// Whether one of `signals` arrives within `pause`.
bool Arrives(const sigset_t& signals, std::chrono::nanoseconds pause) {
  const timespec time = {.tv_nsec = pause.count()};
  return sigtimedwait(&signals, nullptr, &time) > 0;
}

// The modules of one process, and the stub that stands for the one below them.
class Modules {
 public:
  explicit Modules(const ServerFlags& flags) : flags_(flags) {}

  absl::Status Dial() {
    if (!flags_.below) return absl::OkStatus();
    ASSIGN_OR_RETURN(const rpc::Address address, rpc::Address::Parse(flags_.below_address));
    rpc::ChannelOptions options{.credentials = flags_.tls};
    options.credentials.authorities = flags_.below_authorities;
    ASSIGN_OR_RETURN(options.credentials.secret, SecretOf(flags_));
    ASSIGN_OR_RETURN(channel_, rpc::GrpcChannel::Open(address, options));
    if (flags_.below == Module::kBuffer)
      buffer_ = std::make_unique<buffer::BufferServiceStub>(*channel_);
    if (flags_.below == Module::kIndex)
      index_ = std::make_unique<index::IndexServiceStub>(*channel_);
    if (flags_.below == Module::kCatalog)
      catalog_ = std::make_unique<catalog::CatalogServiceStub>(*channel_);
    return absl::OkStatus();
  }

  // After a failure it can be called again, and goes on where it stopped.
  absl::Status Open() {
    if (flags_.below) RETURN_IF_ERROR(channel_->CheckHealth(ServiceOf(*flags_.below)->info()));
    Env& env = Env::Posix();
    const size_t cache_bytes = flags_.cache_mb * kMiB;
    if (Lacks(Module::kBuffer)) {
      ASSIGN_OR_RETURN(buffer_, buffer::OpenService(env, {.path = flags_.store}));
    }
    if (Lacks(Module::kIndex)) {
      // A frontend in this process cannot vanish alone.
      const int64_t idle = IsInner(flags_) ? IdleMicros(flags_) : 0;
      ASSIGN_OR_RETURN(
          index_, index::OpenService(env, *buffer_,
                                     {.cache_bytes = cache_bytes, .idle_timeout_micros = idle}));
    }
    if (Lacks(Module::kCatalog)) {
      ASSIGN_OR_RETURN(catalog_, catalog::OpenService(env, *index_, {.sort_bytes = cache_bytes}));
    }
    if (Lacks(Module::kFrontend)) {
      ASSIGN_OR_RETURN(frontend_,
                       sql::OpenService(env, *catalog_,
                                        {.work_memory_bytes = cache_bytes,
                                         .initial_password = flags_.password,
                                         .require_login = true,
                                         .idle_timeout_micros = IdleMicros(flags_),
                                         .max_connections = flags_.max_connections,
                                         .track_commits = flags_.below.has_value(),
                                         .batch_bytes = kMiB,
                                         .other_stores = OtherStoresOf(env, /*in_files=*/false)}));
    }
    return absl::OkStatus();
  }

  rpc::Service& top() const { return *ServiceOf(*flags_.module); }
  sql::Frontend* frontend() const { return frontend_.get(); }

 private:
  rpc::Service* ServiceOf(Module module) const {
    rpc::Service* const services[] = {buffer_.get(), index_.get(), catalog_.get(), frontend_.get()};
    return services[static_cast<int>(module)];
  }

  bool Lacks(Module module) const {
    return module > flags_.below && module <= flags_.module && ServiceOf(module) == nullptr;
  }

  const ServerFlags& flags_;
  std::unique_ptr<rpc::GrpcChannel> channel_;
  std::unique_ptr<buffer::BufferService> buffer_;
  std::unique_ptr<index::IndexService> index_;
  std::unique_ptr<catalog::CatalogService> catalog_;
  std::unique_ptr<sql::Frontend> frontend_;
};

// Waits for the service below, so that servers may start in any order. False if a signal ends the
// wait.
absl::StatusOr<bool> OpenPatiently(Modules& modules, Module module, const sigset_t& stop) {
  std::string logged;
  // A predecessor that was just killed may hold the store for a moment longer.
  for (int busy_tries = 10;;) {
    absl::Status status = modules.Open();
    if (status.ok()) return true;
    const ErrorCode code = CodeOf(status);
    if (code == ErrorCode::kUnavailable || code == ErrorCode::kTimeout ||
        code == ErrorCode::kTransactionLost || code == ErrorCode::kOutcomeUnknown) {
      if (logged != MessageOf(status)) {
        logged = MessageOf(status);
        Log(NameOf(module), "waiting: " + logged);
      }
    } else if (code != ErrorCode::kBusy || --busy_tries == 0) {
      return status;
    }
    if (Arrives(stop, std::chrono::milliseconds(100))) return false;
  }
}

absl::StatusOr<std::vector<rpc::ListeningSocket>> SocketsOf(const ServerFlags& flags) {
  std::vector<rpc::ListeningSocket> sockets;
  for (const int descriptor : flags.sockets) {
    ASSIGN_OR_RETURN(rpc::ListeningSocket socket, rpc::ListeningSocket::Adopt(descriptor));
    sockets.push_back(std::move(socket));
  }
  if (sockets.empty()) {
    ASSIGN_OR_RETURN(rpc::ListeningSocket socket, Listen(flags));
    sockets.push_back(std::move(socket));
  }
  return sockets;
}

void Signal(const ServerFlags& flags, char signal) {
  // The pipe is full only if the supervisor is stopped, and then nobody misses a heartbeat.
  [[maybe_unused]] const ssize_t written = write(flags.heartbeat, &signal, 1);
}

}  // namespace

absl::Status RunServer(const ServerFlags& flags) {
  const sigset_t stop = PrepareProcess();
  const Module module = *flags.module;
  const bool supervised = flags.heartbeat >= 0;
  std::optional<Ticker> heart;
  if (supervised) {
    prctl(PR_SET_NAME, fmt::format("minisql-{}", NameOf(module)).c_str());
    heart.emplace(kTickPause, [&] { Signal(flags, kAliveSignal); });
  }
  ASSIGN_OR_RETURN(std::vector<rpc::ListeningSocket> sockets, SocketsOf(flags));
  rpc::Address address = sockets.front().address();

  std::optional<ServerNotice> notice;
  if (module == Module::kFrontend && !flags.store.empty() && flags.store != ":memory:") {
    rpc::Address absolute = address;
    if (address.is_unix())
      absolute.path = Env::Posix().RealPath(address.path).value_or(address.path);
    ASSIGN_OR_RETURN(ServerNotice posted, ServerNotice::Post(flags.store, absolute.ToString()));
    if (!posted.warning().empty()) Log("warning", posted.warning());
    notice.emplace(std::move(posted));
  }

  Modules modules(flags);
  RETURN_IF_ERROR(modules.Dial());
  ASSIGN_OR_RETURN(const bool opened, OpenPatiently(modules, module, stop));
  if (!opened) return absl::OkStatus();
  std::optional<Ticker> ticker;
  if (modules.frontend() != nullptr)
    ticker.emplace(kTickPause, [&] { modules.frontend()->Tick(); });

  std::atomic<bool> fenced = false;
  ASSIGN_OR_RETURN(rpc::ServerOptions options, ServerOptionsOf(flags));
  options.dispatcher.on_error = [&](const absl::Status& status) {
    if (flags.below == Module::kBuffer && CodeOf(status) == ErrorCode::kFenced) fenced = true;
  };
  ASSIGN_OR_RETURN(const auto server,
                   rpc::GrpcServer::Start(modules.top(), std::move(sockets), options));
  if (supervised) {
    Signal(flags, kReadySignal);
  } else {
    Announce(flags, address);
  }

  for (bool healthy = true; !Arrives(stop, kTickPause);) {
    if (!fenced || !std::exchange(healthy, false)) continue;
    const absl::Status why =
        Error(ErrorCode::kFenced, "another index service has taken over the store");
    // The supervisor runs only one, so that was a dead predecessor's last word. A restart mends it.
    if (supervised) return why;
    Log(NameOf(module), MessageOf(why));
    server->ReportUnhealthy();
  }
  return absl::OkStatus();
}

int ServerMain(Module module, int argc, char** argv) {
  std::signal(SIGXFSZ, SIG_IGN);  // Help and mistakes are printed before PrepareProcess().
  ServerFlags flags;
  if (const auto status = ParseServerFlags(module, argc, argv, &flags)) return *status;
  return ExitStatusOf(RunServer(flags));
}

absl::StatusOr<rpc::ListeningSocket> Listen(const ServerFlags& flags) {
  ASSIGN_OR_RETURN(const rpc::Address address, rpc::Address::Parse(flags.listen));
  ASSIGN_OR_RETURN(const rpc::ServerOptions options, ServerOptionsOf(flags));
  RETURN_IF_ERROR(rpc::CheckMayListen(address, options.credentials, options.guard));
  RETURN_IF_ERROR(rpc::LoadCredentials(options.credentials).status());
  if (!IsInner(flags) && !flags.store.empty() && flags.password.empty() &&
      access(flags.store.c_str(), F_OK) != 0) {
    return Error(ErrorCode::kLogin,
                 "a server requires a login, and root would have no password; set MINISQL_PASSWORD "
                 "to create {} with one",
                 flags.store);
  }
  using Reach = rpc::ListeningSocket::Reach;
  return rpc::ListeningSocket::Open(address, IsInner(flags) ? Reach::kOwner : Reach::kUmask);
}

void Announce(const ServerFlags& flags, const rpc::Address& address) {
  const bool bare = !address.is_unix() && !flags.listen.starts_with(rpc::Address::kTcpPrefix);
  std::printf("listening on %s\n", (bare ? address.HostAndPort() : address.ToString()).c_str());
  std::fflush(stdout);
}

sigset_t PrepareProcess() {
  // Or a socket would get the number of a closed standard stream, and with it our messages.
  while (true) {
    rpc::Descriptor null(open("/dev/null", O_RDWR));
    if (!null.valid() || null.get() > STDERR_FILENO) break;
    null.Release();
  }
  if (rlimit files = {}; getrlimit(RLIMIT_NOFILE, &files) == 0) {
    files.rlim_cur = files.rlim_max;
    setrlimit(RLIMIT_NOFILE, &files);
  }
  // Each batch is allocated afresh. By default malloc would return its pages to the kernel each
  // time.
  mallopt(M_MMAP_THRESHOLD, 4 * kMiB);
  mallopt(M_TRIM_THRESHOLD, 8 * kMiB);
  rpc::SilenceLibraryLogs();
  std::signal(SIGPIPE, SIG_IGN);
  std::signal(SIGXFSZ, SIG_IGN);  // Its messages may go to a file that has reached `ulimit -f`.
  std::signal(SIGTTOU, SIG_IGN);  // The supervisor's children write from a background group.

  sigset_t stop;
  sigemptyset(&stop);
  sigaddset(&stop, SIGTERM);
  sigaddset(&stop, SIGINT);
  struct sigaction hangup = {};
  sigaction(SIGHUP, nullptr, &hangup);
  if (hangup.sa_handler != SIG_IGN) sigaddset(&stop, SIGHUP);  // As it is under nohup.
  sigprocmask(SIG_BLOCK, &stop, nullptr);
  return stop;
}

int ExitStatusOf(const absl::Status& status) {
  if (!status.ok()) Log("error", MessageOf(status));
  return status.ok() ? 0 : 1;
}

void Log(std::string_view who, std::string_view text) {
  std::fputs(fmt::format("{}: {}\n", who, text).c_str(), stderr);
}

}  // namespace minisql::wiring
