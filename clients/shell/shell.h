// Runs scripts: cuts them into statements and commands, and prints a reply to each.
//
// Changes in a script share commits, since a sync costs as much as a hundred small inserts:
//  1. A plain change runs with `defer_commit`, and its reply is held.
//  2. CommitDeferred() commits and then prints the held replies, as errors if the commit failed.
//     So no success is shown before it is durable.
//  3. That comes before anything else is run or printed, before the shell waits for input, and at
//     least every 50 ms. So replies keep their order, and others get their turn to write.

#ifndef MINISQL_CLIENTS_SHELL_SHELL_H_
#define MINISQL_CLIENTS_SHELL_SHELL_H_

#include <atomic>
#include <cstdint>
#include <deque>
#include <functional>
#include <string>
#include <string_view>
#include <vector>

#include "base/error.h"
#include "clients/client/client.h"
#include "clients/files/text_reader.h"
#include "clients/shell/printer.h"
#include "clients/shell/progress.h"
#include "clients/shell/statement_text.h"
#include "frontend/parser/splitter.h"

namespace minisql {

class Shell {
 public:
  struct Options {
    // The store's file, which no command may overwrite.
    std::string store;
    std::string encoding;
    bool bail = false;
    bool pages = true;
    // For .open. If it succeeds, the client of the store before is gone.
    std::function<absl::StatusOr<Client*>(const std::string& store, bool read_only)> open;
  };

  Shell(Client& client, Printer& printer, std::atomic<bool>& interrupt, Options options);
  ~Shell();

  // Each of these runs its input to the end, or until the shell must stop.
  void RunText(std::string_view sql);
  void RunFile(const std::string& path);
  void RunStandardInput();
  // Runs what `typed` has ready. An interrupt or --bail then ends only that.
  void RunTyped(Splitter& typed);

  // Ends the open transaction, writes what is left, and returns the exit status.
  int Finish();
  bool quitting() const { return quitting_ || !printer_.out().status().ok(); }

  // For commands.
  Client& client() { return *client_; }
  Printer& printer() { return printer_; }
  Progress& progress() { return progress_; }
  Options& options() { return options_; }
  const std::atomic<bool>& interrupt() const { return interrupt_; }
  void Quit() { quitting_ = true; }
  absl::Status Open(const std::string& store, bool read_only);
  // Closes the file of the replies after the next statement or command, or else not.
  void CloseFileAfterNext(bool closes) { pieces_to_file_ = closes ? 2 : 0; }
  // Looks in the working directory, and then beside the running script.
  std::string FindFile(const std::string& path) const;
  // Fails only if the script cannot be read: its statements give their own replies.
  absl::Status RunNestedFile(const std::string& path, const std::string& encoding);

 private:
  struct Script {
    std::string name;  // Empty for what is typed.
    TextSource* source;
    TextReader* file = nullptr;  // The same, if it is a file.
    LineEnds line_ends;
    CodePageWatch code_page;
  };

  struct HeldReply {
    size_t line;
    size_t column;
    uint64_t changes;
    int64_t micros;
  };

  bool stopping() const;
  absl::Status RunScript(Script script);
  absl::Status ReadAndRun(Script& script);
  void RunPieces(Splitter& splitter);
  void RunPiece(ScriptPiece piece);
  void CloseFile();
  absl::Status RunStatement(const ScriptPiece& piece);
  absl::Status RunBinaryStatement(const ScriptPiece& piece, const absl::Status& encoding_error);
  // Returns false if the commit failed.
  bool CommitDeferred();
  // Commits what is deferred, and writes out all replies.
  void Publish();
  void Fail(const absl::Status& status, const Place& place = {});

  Client* client_;
  Printer& printer_;
  std::atomic<bool>& interrupt_;
  Options options_;
  Progress progress_;
  std::deque<Script> scripts_;   // The running one is last.
  std::vector<HeldReply> held_;  // All of the running script.
  bool deferred_ = false;        // Whether the service may have something to flush.
  std::string normalized_;
  int64_t now_micros_;
  int64_t published_micros_;
  int pieces_to_file_ = 0;  // With the running one. Zero is no limit.
  bool failed_ = false;
  bool bailing_ = false;
  bool cancel_shown_ = false;
  bool quitting_ = false;
};

}  // namespace minisql

#endif  // MINISQL_CLIENTS_SHELL_SHELL_H_
