#include "clients/shell/shell.h"

#include <unistd.h>

#include <utility>

#include "base/env.h"
#include "base/text/utf8.h"
#include "clients/shell/commands.h"

namespace minisql {
namespace {

constexpr int64_t kPublishEveryMicros = 50'000;
constexpr size_t kMaxScriptNesting = 64;
// As a Unix shell reports a program that SIGINT has ended.
constexpr int kInterruptedStatus = 130;

int64_t Now() { return Env::Posix().MonotonicMicros(); }

}  // namespace

Shell::Shell(Client& client, Printer& printer, std::atomic<bool>& interrupt, Options options)
    : client_(&client),
      printer_(printer),
      interrupt_(interrupt),
      options_(std::move(options)),
      now_micros_(Now()),
      published_micros_(now_micros_) {
  const auto hide_progress = [this] { progress_.Hide(); };
  printer_.err().set_before_write(hide_progress);
  if (isatty(STDOUT_FILENO) != 0) printer_.out().set_before_write(hide_progress);
}

Shell::~Shell() {
  printer_.out().set_before_write(nullptr);
  printer_.err().set_before_write(nullptr);
}

void Shell::RunText(std::string_view sql) {
  StringSource source(sql);
  progress_.Start("running");
  if (const absl::Status status = RunScript({"<-e>", &source}); !status.ok()) Fail(status);
}

void Shell::RunFile(const std::string& path) {
  progress_.Start(path);
  if (const absl::Status status = RunNestedFile(path, options_.encoding); !status.ok())
    Fail(status);
}

void Shell::RunStandardInput() {
  const auto file = TextReader::OpenStandardInput({options_.encoding, &interrupt_});
  progress_.Start("running");
  const absl::Status status =
      file.ok() ? RunScript({"<stdin>", file->get(), file->get()}) : file.status();
  if (!status.ok()) Fail(status);
}

void Shell::RunTyped(Splitter& typed) {
  StringSource keyboard("");
  scripts_.push_back({"", &keyboard});
  progress_.Start("running; Ctrl-C cancels");
  RunPieces(typed);
  Publish();
  progress_.Stop();
  scripts_.pop_back();
  if (stopping()) typed.Discard();
  interrupt_ = false;
  bailing_ = cancel_shown_ = false;
}

absl::Status Shell::Open(const std::string& store, bool read_only) {
  if (client_->transaction() != Client::TransactionState::kNone)
    return Error(ErrorCode::kInvalid, "a transaction is open; COMMIT or ROLLBACK first");
  const std::optional<Dialect> dialect = client_->dialect();
  ASSIGN_OR_RETURN(client_, options_.open(store, read_only));
  client_->set_dialect(dialect);
  options_.store = store;
  return absl::OkStatus();
}

std::string Shell::FindFile(const std::string& path) const {
  if (scripts_.empty() || path.starts_with('/') || access(path.c_str(), F_OK) == 0) return path;
  const std::string& caller = scripts_.back().name;
  const std::string beside = caller.substr(0, caller.rfind('/') + 1) + path;
  return access(beside.c_str(), F_OK) == 0 ? beside : path;
}

absl::Status Shell::RunNestedFile(const std::string& path, const std::string& encoding) {
  const std::string found = FindFile(path);
  ASSIGN_OR_RETURN(const auto file, TextReader::Open(found, {encoding, &interrupt_}));
  for (const Script& script : scripts_) {
    if (script.file != nullptr && script.file->identity() == file->identity()) {
      return Error(ErrorCode::kLimit, "{} is running already: a script cannot run itself", found);
    }
  }
  if (scripts_.size() >= kMaxScriptNesting) {
    return Error(ErrorCode::kLimit, "scripts are nested more than {} deep", kMaxScriptNesting);
  }
  return RunScript({found, file.get(), file.get()});
}

bool Shell::stopping() const { return quitting() || bailing_ || interrupt_; }

absl::Status Shell::RunScript(Script script) {
  absl::Status status = ReadAndRun(scripts_.emplace_back(std::move(script)));
  CommitDeferred();
  scripts_.pop_back();
  // An interrupt that falls between two statements fails neither, and must not pass in silence.
  if (status.ok() && interrupt_ && !cancel_shown_) {
    return Error(ErrorCode::kCancelled, "the rest of the script was cancelled");
  }
  return status;
}

absl::Status Shell::ReadAndRun(Script& script) {
  Splitter splitter(client_->dialect());
  for (bool more = true; more && !stopping();) {
    const bool waiting = script.file != nullptr && !script.file->ready();
    if (waiting) {
      Publish();
      progress_.Stop();
      if (stopping()) break;
    }
    ASSIGN_OR_RETURN(const std::string_view chunk, script.source->Read());
    if (waiting) progress_.Start(script.name);
    if (script.file != nullptr) {
      progress_.Describe(script.name, script.file->progress());
      script.line_ends.Observe(chunk);
      if (script.file->encoding().empty()) script.code_page.Observe(chunk);
    }
    more = !chunk.empty();
    more ? splitter.Feed(chunk) : splitter.Finish();
    RunPieces(splitter);
  }
  return absl::OkStatus();
}

void Shell::RunPieces(Splitter& splitter) {
  now_micros_ = Now();
  while (!stopping()) {
    const std::optional<ScriptPiece> piece = splitter.Next();
    if (!piece) return;
    const uint64_t dialect_changes = client_->dialect_changes();
    const bool typed = scripts_.back().name.empty();
    // A script that was started by hand runs through without a stop.
    if (options_.pages && typed) {
      Publish();
      printer_.destination().AllowPaging([this] { progress_.Stop(); });
    } else {
      printer_.destination().EndPaging();
    }
    RunPiece(*piece);
    if (typed) printer_.EndPaging();
    if (pieces_to_file_ != 0 && --pieces_to_file_ == 0) CloseFile();
    if (client_->dialect_changes() != dialect_changes)
      splitter.set_dialect(client_->dialect().value_or(Dialect::kStandard));
    bailing_ |= piece->kind == ScriptPiece::Kind::kInDoubt;
    if (now_micros_ - published_micros_ >= kPublishEveryMicros) Publish();
  }
}

void Shell::CloseFile() {
  CommitDeferred();
  if (const absl::Status status = printer_.destination().CloseFile(); !status.ok()) Fail(status);
}

void Shell::RunPiece(ScriptPiece piece) {
  const Script& script = scripts_.back();
  absl::Status status;
  if (!piece.error.ok()) {
    status = piece.error;
  } else if (piece.kind == ScriptPiece::Kind::kCommand) {
    if (!CommitDeferred() && bailing_) return;
    status = RunCommand(*this, piece.text);
    now_micros_ = Now();
  } else {
    piece.text = script.line_ends.Normalize(piece.text, &normalized_);
    if (const size_t valid = ValidUtf8Prefix(piece.text); valid != piece.text.size()) {
      status = RunBinaryStatement(piece, At({valid, 1}, script.source->EncodingError(piece.text)));
    } else if (!RulesOf(piece.dialect).strings_hold_bytes && script.code_page.Taints(piece.text)) {
      status = Error(ErrorCode::kEncoding,
                     "this script is mostly not UTF-8, so this text would be misread; name its "
                     "encoding, such as --encoding gbk");
    } else {
      status = RunStatement(piece);
    }
  }
  if (status.ok() || printer_.destination().pager_left()) return;
  CommitDeferred();
  Place place = Locate(script.name, piece, SpanOf(status));
  if (CodeOf(status) == ErrorCode::kCancelled) place.source = {};  // The text is not at fault.
  Fail(status, place);
}

absl::Status Shell::RunStatement(const ScriptPiece& piece) {
  const bool defer = !scripts_.back().name.empty() && IsPlainChange(piece.text);
  if (!defer && !CommitDeferred() && bailing_) return absl::OkStatus();
  if (piece.vertical) printer_.ShowVertically();
  const int64_t start = now_micros_;
  const absl::StatusOr<Client::Outcome> outcome =
      client_->Run(piece.text, {.dialect = piece.dialect, .defer_commit = defer}, &printer_);
  now_micros_ = Now();
  // Even a failed statement may have taken the write lock, which only a flush gives back.
  deferred_ |=
      defer && (!outcome.ok() || client_->transaction() == Client::TransactionState::kDeferred);
  if (!outcome.ok()) return outcome.status();

  const int64_t micros = now_micros_ - start;
  if (defer && client_->transaction() == Client::TransactionState::kDeferred) {
    held_.push_back({piece.line, piece.column, outcome->changes, micros});
  } else {
    CommitDeferred();
    printer_.Succeed(outcome->changes, micros);
  }
  if (!outcome->warning.empty() && CommitDeferred()) printer_.Warn(outcome->warning);
  // What was typed is written out next, perhaps to a pager.
  return scripts_.back().name.empty() ? absl::OkStatus() : printer_.out().DrainIfFull();
}

absl::Status Shell::RunBinaryStatement(const ScriptPiece& piece,
                                       const absl::Status& encoding_error) {
  if (!RulesOf(piece.dialect).strings_hold_bytes) return encoding_error;
  const std::optional<std::string> sql = HexBinaryStrings(piece.text);
  if (!sql) return encoding_error;
  ScriptPiece rewritten = piece;
  rewritten.text = *sql;
  absl::Status status = RunStatement(rewritten);
  if (status.ok()) return status;
  // If a column refuses the bytes, they were meant as text. Any span is one of the new text.
  const ErrorCode code = CodeOf(status);
  if (code == ErrorCode::kType || code == ErrorCode::kEncoding || code == ErrorCode::kSyntax) {
    return encoding_error;
  }
  return Error(code, "{}", MessageOf(status));
}

bool Shell::CommitDeferred() {
  if (!std::exchange(deferred_, false)) return true;
  const absl::Status commit = client_->Flush();
  const int64_t start = std::exchange(now_micros_, Now());
  if (!held_.empty()) held_.back().micros += now_micros_ - start;
  for (const HeldReply& reply : held_) {
    if (commit.ok()) {
      printer_.Succeed(reply.changes, reply.micros);
    } else {
      Fail(commit, {.file = scripts_.back().name, .line = reply.line, .column = reply.column});
    }
  }
  held_.clear();
  return commit.ok();
}

void Shell::Publish() {
  CommitDeferred();
  // A failure stays in the Output, where quitting() and Finish() see it.
  printer_.out().Drain().IgnoreError();
  published_micros_ = now_micros_ = Now();
}

void Shell::Fail(const absl::Status& status, const Place& place) {
  failed_ = true;
  bailing_ |= options_.bail;
  cancel_shown_ |= CodeOf(status) == ErrorCode::kCancelled;
  if (status != printer_.out().status()) printer_.Fail(status, place);
}

int Shell::Finish() {
  Publish();
  progress_.Stop();
  const Client::TransactionState transaction = client_->transaction();
  const bool cut_short = bailing_ || interrupt_ || !printer_.out().status().ok();
  if (transaction == Client::TransactionState::kHeld && !cut_short) {
    if (const absl::Status status = client_->RunToCleanUp("COMMIT"); !status.ok()) Fail(status);
  } else if (transaction != Client::TransactionState::kNone) {
    printer_.Warn("the open transaction is rolled back, since it was never committed");
  }
  CloseFile();
  if (const absl::Status status = printer_.out().Drain(); !status.ok()) {
    printer_.Fail(status);
    failed_ = true;
  }
  return interrupt_ ? kInterruptedStatus : failed_ ? 1 : 0;
}

}  // namespace minisql
