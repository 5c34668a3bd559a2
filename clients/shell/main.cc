// The `minisql` program. docs/shell.md is its manual.

#include <fcntl.h>
#include <unistd.h>

#include <csignal>
#include <cstdio>
#include <cstdlib>
#include <filesystem>
#include <memory>
#include <new>
#include <string>
#include <string_view>

#include "base/program.h"
#include "clients/client/client.h"
#include "clients/files/display.h"
#include "clients/shell/arguments.h"
#include "clients/shell/convert_command.h"
#include "clients/shell/interactive.h"
#include "clients/shell/printer.h"
#include "clients/shell/shell.h"
#include "clients/shell/terminal.h"
#include "rpc/library_logs.h"
#include "wiring/connect.h"
#include "wiring/serve.h"

namespace minisql {
namespace {

constexpr std::string_view kSalvageWarning =
    "salvaging: the store is read-only, and its last commits may be missing or only half there. "
    "Run \"minisql check STORE --salvage\" to list the damage, and .dump or .backup to get the "
    "data out.";

// With a standard stream closed, the store could get its descriptor, and the shell's output.
void ReserveStandardStreams() {
  int fd = 0;
  while (fd >= 0 && fd <= STDERR_FILENO) fd = open("/dev/null", O_RDONLY);
  if (fd >= 0) close(fd);
}

bool OnlyReads(const Arguments& arguments) {
  return arguments.check || arguments.read_only || arguments.salvage;
}

absl::StatusOr<std::unique_ptr<wiring::Endpoint>> Open(const Arguments& arguments) {
  const bool only_reads = OnlyReads(arguments);
  // A store in memory must be written to exist at all. Its connection is still read-only.
  const bool on_disk = arguments.store != ":memory:";
  // A check recovers a crashed store, but must not make one of a file that has been emptied.
  std::error_code unknown;
  const bool is_empty =
      arguments.check && std::filesystem::file_size(arguments.store, unknown) == 0;
  return wiring::Connect(
      arguments.store, {.cache_bytes = arguments.cache_mb * kMiB,
                        .if_missing = only_reads ? Env::IfMissing::kFail : Env::IfMissing::kCreate,
                        .initial_password = only_reads ? "" : arguments.password.value_or(""),
                        .find_server = !arguments.check && !arguments.salvage,
                        .tls_ca = arguments.tls_ca,
                        .read_only = on_disk && (arguments.read_only || is_empty),
                        .salvage = on_disk && arguments.salvage});
}

absl::StatusOr<std::unique_ptr<Client>> Login(sql::SqlService& service, const Arguments& arguments,
                                              const std::atomic<bool>& interrupt) {
  // A check writes nothing by itself, and a server of an earlier release has no read-only logins.
  const bool read_only = arguments.read_only || arguments.salvage ||
                         (arguments.check && !wiring::IsServerAddress(arguments.store));
  const auto log_in = [&](std::string_view password) {
    return Client::Login(service, arguments.user, password, &interrupt,
                         read_only ? Client::Access::kReadOnly : Client::Access::kReadWrite);
  };
  auto client = log_in(arguments.password.value_or(""));
  if (CodeOf(client.status()) != ErrorCode::kLogin || arguments.password) return client;
  const std::optional<std::string> password =
      AskPassword(fmt::format("Password for {}: ", Printable(arguments.user)), interrupt);
  if (password) return log_in(*password);
  return Error(ErrorCode::kLogin, "{}; give the password with -p or in MINISQL_PASSWORD",
               MessageOf(client.status()));
}

// A store, and the shell's connection to it.
struct Session {
  std::unique_ptr<wiring::Endpoint> endpoint;
  std::unique_ptr<Client> client;
};

absl::StatusOr<std::unique_ptr<Session>> StartSession(const Arguments& arguments,
                                                      Printer& printer) {
  auto session = std::make_unique<Session>();
  ASSIGN_OR_RETURN(session->endpoint, Open(arguments));
  if (arguments.salvage) printer.Warn(kSalvageWarning);
  ASSIGN_OR_RETURN(session->client,
                   Login(session->endpoint->service(), arguments, CatchInterrupts()));
  return session;
}

absl::StatusOr<int> Check(Client& client, Printer& printer) {
  ASSIGN_OR_RETURN(const std::vector<std::string> problems, client.Check());
  printer.BeginLines("check");
  if (problems.empty()) RETURN_IF_ERROR(printer.AddLine("ok"));
  for (const std::string& problem : problems) RETURN_IF_ERROR(printer.AddLine(problem));
  printer.Done();
  RETURN_IF_ERROR(printer.out().Drain());
  return problems.empty() ? 0 : 1;
}

absl::StatusOr<int> Run(const Arguments& arguments, Printer& printer) {
  // A misspelt script's name should not leave an empty store behind.
  if (arguments.script && access(arguments.script->c_str(), R_OK) != 0) {
    return FileError("open", *arguments.script);
  }
  ASSIGN_OR_RETURN(std::unique_ptr<Session> session, StartSession(arguments, printer));
  if (arguments.check) return Check(*session->client, printer);

  std::atomic<bool>& interrupt = CatchInterrupts();
  session->client->set_dialect(arguments.dialect);
  const auto open = [&](const std::string& store, bool read_only) -> absl::StatusOr<Client*> {
    Arguments other = arguments;
    other.store = store;
    other.read_only |= read_only;
    ASSIGN_OR_RETURN(session, StartSession(other, printer));
    return session->client.get();
  };
  Shell shell(*session->client, printer, interrupt,
              {.store = arguments.store,
               .encoding = arguments.encoding,
               .bail = arguments.bail,
               .open = open});
  if (arguments.sql) {
    shell.RunText(*arguments.sql);
  } else if (arguments.script) {
    shell.RunFile(*arguments.script);
  } else if (isatty(STDIN_FILENO) == 0) {
    shell.RunStandardInput();
  } else {
    const std::string_view server = session->endpoint->server_address();
    RunInteractively(shell,
                     fmt::format("{} on {}{}\nType help for help, and quit to leave.\n", kVersion,
                                 server.empty() ? arguments.store : server,
                                 arguments.store == ":memory:" ? " (nothing is saved)" : ""),
                     interrupt);
  }
  return shell.Finish();
}

int Report(Printer& printer, const absl::Status& failure, int exit_status) {
  printer.Fail(failure);
  printer.out().Drain().IgnoreError();
  return exit_status;
}

int Main(int argc, char** argv) {
  // A closed pipe or a file size limit is an error to report, and the store still closes cleanly.
  std::signal(SIGPIPE, SIG_IGN);
  std::signal(SIGXFSZ, SIG_IGN);
  ReserveStandardStreams();
  Printer early(Format::kTable);
  if (const absl::Status status = ReturnToUsersDirectory(); !status.ok())
    return Report(early, status, 1);
  if (argc > 1 && std::string_view(argv[1]) == "serve") return wiring::Serve(argc - 1, argv + 1);

  // Alone, the word names a store.
  if (argc > 2 && std::string_view(argv[1]) == "convert" &&
      (*argv[2] != '-' || std::string_view(argv[2]) == "--help"))
    return ConvertCommand(argc - 1, argv + 1);

  const std::variant<Arguments, int> parsed = ParseArguments(argc, argv);
  const Arguments* arguments = std::get_if<Arguments>(&parsed);
  if (arguments == nullptr) return *std::get_if<int>(&parsed);
  if (!arguments->encoding.empty()) {
    const absl::Status status = TextReader::CheckEncoding(arguments->encoding);
    if (!status.ok()) return Report(early, status, kUsageStatus);
  }
  if (arguments->salvage && wiring::IsServerAddress(arguments->store)) {
    return Report(early, Error(ErrorCode::kInvalid, "--salvage takes a store's file, not a server"),
                  kUsageStatus);
  }
  Printer printer(arguments->format == "json"  ? Format::kJson
                  : arguments->format == "csv" ? Format::kCsv
                                               : Format::kTable);
  const absl::StatusOr<int> exit_status = Run(*arguments, printer);
  if (exit_status.ok()) return *exit_status;
  // Damage that keeps the store from opening belongs in the list that `check` prints.
  if (arguments->check && arguments->format != "json" &&
      CodeOf(exit_status.status()) == ErrorCode::kCorrupt) {
    printer.AddLine(MessageOf(exit_status.status())).IgnoreError();
    printer.out().Drain().IgnoreError();
    return 1;
  }
  return Report(printer, exit_status.status(), 1);
}

}  // namespace
}  // namespace minisql

int main(int argc, char** argv) try {
  minisql::rpc::SilenceLibraryLogs();
  return minisql::Main(argc, argv);
} catch (const std::bad_alloc&) {
  std::fputs("error: out of memory; what was not committed is rolled back\n", stderr);
  return 1;
}
