#include "wiring/server_flags.h"

#include <CLI/CLI.hpp>
#include <cstdio>
#include <cstdlib>

#include "base/program.h"
#include "rpc/address.h"

namespace minisql::wiring {
namespace {

constexpr char kDefaultAddress[] = "grpc://127.0.0.1:7433";
constexpr int kUsageError = 2;
constexpr char kHidden[] = "";  // CLI11's help leaves out the group with no name.

CLI::Option* TakeAddress(CLI::Option* option) {
  return option->type_name("ADDRESS")->check([](const std::string& text) {
    return std::string(MessageOf(rpc::Address::Parse(text).status()));
  });
}

void AddBelow(CLI::App& app, Module below, const std::string& group, ServerFlags* flags) {
  const std::string name(NameOf(below));
  TakeAddress(app.add_option_function<std::string>(
                  "--" + name,
                  [flags, below](const std::string& address) {
                    flags->below = below;
                    flags->below_address = address;
                  },
                  "Call the " + name + " service at this address"))
      ->group(group);
}

void AddServeOptions(CLI::App& app, ServerFlags* flags) {
  app.description("Serves a store as four processes, and restarts any that dies or hangs.");
  app.add_option("STORE", flags->store, "The store's file, created if missing")->type_name("");
  app.add_option("-p,--password", flags->password, "Root's password, for a new store");
  // The rest is how the supervisor starts its children.
  const auto set_module = [flags](const std::string& name) {
    for (const Module module : kModules) {
      if (NameOf(module) == name) flags->module = module;
    }
  };
  app.add_option_function<std::string>("--service", set_module)->group(kHidden);
  app.add_option("--socket", flags->sockets)->allow_extra_args(false)->group(kHidden);
  app.add_option("--heartbeat", flags->heartbeat)->group(kHidden);
  for (const Module below : kModules) {
    if (below != Module::kFrontend) AddBelow(app, below, kHidden, flags);
  }
}

void AddModuleOptions(CLI::App& app, Module module, ServerFlags* flags) {
  app.description(fmt::format("Runs MiniSQL's {} service.", NameOf(module)));
  const std::string group = "What lies below (give one; modules in between run in this process)";
  app.add_option("--store", flags->store, "Open this store, created if missing")
      ->type_name("FILE")
      ->group(group);
  for (const Module below : kModules) {
    if (below < module) AddBelow(app, below, group, flags);
  }
  app.add_option("--secret-file", flags->secret_file,
                 "The secret that the inner services share (or set MINISQL_SECRET)")
      ->type_name("FILE");
  if (module != Module::kBuffer) {
    app.add_option("--tls-ca", flags->below_authorities,
                   "Use TLS to the service below, and trust these authorities")
        ->type_name("PEM");
  }
  if (module != Module::kFrontend) {
    app.add_option("--tls-client-ca", flags->tls.authorities,
                   "Admit only clients with a certificate from these authorities")
        ->type_name("PEM");
  }
}

void AddCommonOptions(CLI::App& app, Module top, ServerFlags* flags) {
  CLI::Option* listen = TakeAddress(app.add_option(
      "--listen", flags->listen, "grpc://HOST:PORT or unix:PATH; port 0 picks a free port"));
  if (top == Module::kFrontend) {
    listen->default_val(kDefaultAddress);
    app.add_option("--max-connections", flags->max_connections, "Refuse logins past this many")
        ->check(CLI::Range(1, 1'000).description(""))
        ->capture_default_str();
  } else {
    listen->required();
  }
  app.add_option("--tls-cert", flags->tls.certificate, "This server's certificate")
      ->type_name("PEM");
  app.add_option("--tls-key", flags->tls.key, "Its key")->type_name("PEM");
  if (top == Module::kBuffer) return;
  app.add_option("--cache-mb", flags->cache_mb, "The page pool; sorts get as much again")
      ->check(CLI::Range(1, 1 << 20).description(""))
      ->capture_default_str();
  app.add_option("--idle-timeout", flags->idle_seconds,
                 top == Module::kFrontend
                     ? "Close a connection whose client is silent this long (default 10)"
                     : "Roll back a transaction whose client is silent this long (default 3)")
      ->check(CLI::Range(1.0, 86'400.0).description(""))
      ->type_name("SECONDS");
}

// What CLI11 cannot check. Empty if all is well.
std::string ProblemWith(const CLI::App& app, const ServerFlags& flags) {
  size_t sources = flags.store.empty() ? 0 : 1;
  std::string choices = "--store";
  for (const Module below : kModules) {
    const std::string name = fmt::format("--{}", NameOf(below));
    if (const CLI::Option* option = app.get_option_no_throw(name)) {
      sources += option->count();
      choices += ", " + name;
    }
  }
  if (!flags.module) return flags.store.empty() || flags.below ? "name the STORE to serve" : "";
  if (sources != 1 || flags.below >= flags.module) return "give exactly one of " + choices;
  if (flags.module == Module::kCatalog && flags.below == Module::kIndex &&
      app.count("--idle-timeout") != 0) {
    return "it is the index service that ends idle transactions; give --idle-timeout to that";
  }
  return "";
}

}  // namespace

std::optional<int> ParseServerFlags(std::optional<Module> module, int argc, char** argv,
                                    ServerFlags* flags) {
  if (const absl::Status status = ReturnToUsersDirectory(); !status.ok()) {
    fmt::print(stderr, "error: {}\n", MessageOf(status));
    return 1;
  }
  if (const char* password = std::getenv("MINISQL_PASSWORD")) flags->password = password;

  CLI::App app("", module ? argv[0] : "minisql serve");
  flags->module = module;
  AddCommonOptions(app, module.value_or(Module::kFrontend), flags);
  if (module) {
    AddModuleOptions(app, *module, flags);
  } else {
    AddServeOptions(app, flags);
  }
  std::string problem;
  try {
    app.parse(argc, argv);
    WipePassword(argc, argv, flags->password);
    problem = ProblemWith(app, *flags);
  } catch (const CLI::Success& help) {
    return app.exit(help);
  } catch (const CLI::ParseError& error) {
    problem = error.what();
  }
  if (problem.empty()) return std::nullopt;
  fmt::print(stderr, "error: {}\nTry \"{} --help\".\n", problem, app.get_name());
  return kUsageError;
}

}  // namespace minisql::wiring
