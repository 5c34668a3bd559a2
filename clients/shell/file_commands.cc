#include "clients/shell/file_commands.h"

#include <cstdint>

#include "base/env.h"
#include "base/text/name.h"
#include "base/text/number.h"
#include "clients/files/dump.h"
#include "clients/files/export.h"
#include "clients/files/import.h"
#include "clients/files/store_guard.h"
#include "clients/files/tree_drawing.h"
#include "clients/shell/backup_file.h"
#include "frontend/parser/quote.h"

namespace minisql {
namespace {

int64_t Now() { return Env::Posix().MonotonicMicros(); }

// Readies the shell to write `word`, which must not be its own store. Whatever writes the file
// guards all other stores.
absl::StatusOr<std::string> OutputPath(Shell& shell, const std::string& word) {
  std::string path = ExpandHome(word);
  const std::string& name = shell.options().store;
  const std::string store = Env::Posix().RealPath(name).value_or(name);
  if (SameFile(path, store) || (SameFile(path, store + "-log") && !IsStore(path).value_or(false))) {
    return Error(ErrorCode::kInvalid, "{} belongs to the open store; choose another file", path);
  }
  // The file may be /dev/stdout, where earlier replies come first.
  RETURN_IF_ERROR(shell.printer().out().Drain());
  shell.progress().Describe("writing " + path, -1);
  return path;
}

// The command's own reply stays out of the file.
absl::Status SendReplies(Shell& shell, const std::string& word, bool once) {
  if (word.starts_with('|'))
    return Error(ErrorCode::kUnsupported, "the shell runs no programs; name a file");
  Destination& destination = shell.printer().destination();
  if (word != "stdout") {
    ASSIGN_OR_RETURN(const std::string path, OutputPath(shell, word));
    RETURN_IF_ERROR(destination.OpenFile(path, [&] { shell.printer().Done(); }));
  } else {
    RETURN_IF_ERROR(destination.CloseFile());
    shell.printer().Done();
  }
  shell.CloseFileAfterNext(once);
  return absl::OkStatus();
}

absl::StatusOr<ImportOptions> TakeImportOptions(CommandLine& line) {
  ImportOptions options;
  if (line.TakeFlag("csv")) options.hints.separator = ',';
  if (line.TakeFlag("tsv")) options.hints.separator = '\t';
  if (line.TakeFlag("header")) options.header = true;
  if (line.TakeFlag("no-header")) options.header = false;
  options.hints.quotes = !line.TakeFlag("no-quotes");
  options.null_text = line.TakeOption("null");
  if (const auto word = line.TakeOption("separator")) {
    for (const char c : {',', ';', '\t'}) {
      if (*word == SeparatorName(c)) options.hints.separator = c;
    }
    if (*word == "\\t") options.hints.separator = '\t';
    if (word->size() == 1 && word->find_first_of("\"\r\n") != 0 && (word->front() & 0x80) == 0) {
      options.hints.separator = word->front();
    }
    if (!options.hints.separator) {
      return Error(ErrorCode::kInvalid, "--separator takes one ASCII character, or tab");
    }
  }
  if (const auto word = line.TakeOption("skip")) {
    const Value count = ParseNumber(*word);
    if (!count.is_int() || count.as_int() < 0) {
      return Error(ErrorCode::kInvalid, "--skip takes a number of lines");
    }
    options.hints.skip_lines = count.as_int();
  }
  if (const auto word = line.TakeOption("decimal")) {
    if (*word == "point" || *word == ".") options.decimal_mark = DecimalMark::kPoint;
    if (*word == "comma" || *word == ",") options.decimal_mark = DecimalMark::kComma;
    if (!options.decimal_mark) return Error(ErrorCode::kInvalid, "--decimal takes point or comma");
  }
  return options;
}

}  // namespace

absl::Status PrintLines(Printer& printer, const std::string& column, std::string_view text) {
  printer.BeginLines(column);
  while (!text.empty()) {
    const std::string_view line = text.substr(0, text.find('\n'));
    RETURN_IF_ERROR(printer.AddLine(line));
    text.remove_prefix(std::min(line.size() + 1, text.size()));
  }
  printer.Done();
  return absl::OkStatus();
}

absl::Status ExecfileCommand(Shell& shell, CommandLine& line, std::string_view usage) {
  const std::string encoding = line.TakeOption("encoding").value_or(shell.options().encoding);
  ASSIGN_OR_RETURN(const std::string path, line.TakePath(usage));
  return shell.RunNestedFile(path, encoding);
}

absl::Status ImportCommand(Shell& shell, CommandLine& line, std::string_view usage) {
  const int64_t start = Now();
  ASSIGN_OR_RETURN(ImportOptions options, TakeImportOptions(line));
  const std::string encoding = line.TakeOption("encoding").value_or(shell.options().encoding);
  const std::string table = line.TakeLastWord();
  ASSIGN_OR_RETURN(const std::string name, line.TakePath(usage));
  const std::string path = shell.FindFile(name);
  if (!options.hints.separator && FoldName(path).ends_with(".tsv")) options.hints.separator = '\t';
  options.progress = [&](double share) { shell.progress().Describe("importing " + path, share); };

  ASSIGN_OR_RETURN(const auto file, TextReader::Open(path, {encoding, &shell.interrupt()}));
  const absl::StatusOr<ImportReport> report = Import(shell.client(), *file, table, options);
  if (!report.ok()) {
    const bool unknown = CodeOf(report.status()) == ErrorCode::kOutcomeUnknown;
    return Error(CodeOf(report.status()), "{}: {}{}", path, MessageOf(report.status()),
                 unknown ? "" : " (nothing was imported)");
  }
  for (const std::string& note : report->notes) shell.printer().Note(note);
  shell.printer().Succeed(report->rows, Now() - start);
  return absl::OkStatus();
}

absl::Status ExportCommand(Shell& shell, CommandLine& line, std::string_view usage) {
  using Format = ExportOptions::Format;
  const std::optional<std::string> query = line.TakeQuery();
  ExportOptions options{.for_spreadsheet = line.TakeFlag("spreadsheet")};
  std::optional<std::string> format = line.TakeOption("format");
  for (const char* name : {"csv", "tsv", "json"}) {
    if (line.TakeFlag(name)) format = name;
  }
  const size_t count = query ? 1 : 2;
  ASSIGN_OR_RETURN(const std::vector<std::string> words, line.TakeWords(count, count, usage));
  const std::string kind = FoldName(format.value_or(words[0].substr(words[0].rfind('.') + 1)));
  options.format = kind == "json" ? Format::kJson : kind == "tsv" ? Format::kTsv : Format::kCsv;
  if (format && options.format == Format::kCsv && kind != "csv") {
    return Error(ErrorCode::kInvalid, "--format takes csv, tsv or json");
  }

  ASSIGN_OR_RETURN(const std::string path, OutputPath(shell, words[0]));
  uint64_t rows = 0;
  const absl::Status status = WriteFile(path, [&](Output& file) -> absl::Status {
    const std::string sql = query ? *query : "SELECT * FROM " + QuoteName(words[1]);
    ASSIGN_OR_RETURN(rows, Export(shell.client(), sql, options, file));
    return absl::OkStatus();
  });
  // Its span would be one of the query, not of the command.
  if (!status.ok()) return Error(CodeOf(status), "{}", MessageOf(status));
  if (!path.starts_with("/dev/")) {
    shell.printer().Note(fmt::format("wrote {} row{} to {}", rows, rows == 1 ? "" : "s", path));
  }
  shell.printer().Done();
  return absl::OkStatus();
}

absl::Status DumpCommand(Shell& shell, CommandLine& line, std::string_view usage) {
  const std::optional<std::string> output = line.TakeOption("output");
  const DumpReader reader = line.TakeFlag("sqlite") ? DumpReader::kSqlite : DumpReader::kMiniSql;
  ASSIGN_OR_RETURN(const std::vector<std::string> tables, line.TakeWords(0, SIZE_MAX, usage));
  Printer& printer = shell.printer();
  if (output) {
    ASSIGN_OR_RETURN(const std::string path, OutputPath(shell, *output));
    RETURN_IF_ERROR(WriteFile(path, [&](Output& file) {
      return Dump(shell.client(), tables, reader, [&](std::string_view statement) {
        file.text().append(statement).push_back('\n');
        return file.DrainIfFull();
      });
    }));
  } else {
    bool begun = false;
    RETURN_IF_ERROR(Dump(shell.client(), tables, reader, [&](std::string_view statement) {
      if (!std::exchange(begun, true)) printer.BeginLines("sql");
      return printer.AddLine(statement);
    }));
  }
  printer.Done();
  return absl::OkStatus();
}

absl::Status BackupCommand(Shell& shell, CommandLine& line, std::string_view usage) {
  ASSIGN_OR_RETURN(const std::string word, line.TakePath(usage));
  ASSIGN_OR_RETURN(const std::string path, OutputPath(shell, word));
  RETURN_IF_ERROR(WriteBackup(shell.client(), path));
  shell.printer().Note("wrote a backup to " + path);
  shell.printer().Done();
  return absl::OkStatus();
}

absl::Status OutputCommand(Shell& shell, CommandLine& line, std::string_view usage) {
  ASSIGN_OR_RETURN(const std::string word,
                   line.empty() ? std::string("stdout") : line.TakePath(usage));
  return SendReplies(shell, word, /*once=*/false);
}

absl::Status OnceCommand(Shell& shell, CommandLine& line, std::string_view usage) {
  ASSIGN_OR_RETURN(const std::string word, line.TakePath(usage));
  return SendReplies(shell, word, /*once=*/true);
}

absl::Status OpenCommand(Shell& shell, CommandLine& line, std::string_view usage) {
  bool read_only = line.TakeFlag("readonly");
  read_only |= line.TakeFlag("read-only");
  ASSIGN_OR_RETURN(const std::string store,
                   line.empty() ? std::string(":memory:") : line.TakePath(usage));
  RETURN_IF_ERROR(shell.Open(store, read_only));
  shell.printer().Done();
  return absl::OkStatus();
}

absl::Status TreeCommand(Shell& shell, CommandLine& line, std::string_view usage) {
  const std::optional<std::string> svg = line.TakeOption("svg");
  const bool json = !svg && line.TakeFlag("json");
  ASSIGN_OR_RETURN(const std::vector<std::string> words, line.TakeWords(1, 1, usage));
  const TreeFormat format = svg ? TreeFormat::kSvg : json ? TreeFormat::kJson : TreeFormat::kText;
  ASSIGN_OR_RETURN(const std::string drawing, DrawTree(shell.client(), words[0], format));
  if (format == TreeFormat::kText) return PrintLines(shell.printer(), "tree", drawing);
  if (json) {
    shell.printer().AddJson(drawing);
  } else {
    ASSIGN_OR_RETURN(const std::string path, OutputPath(shell, *svg));
    RETURN_IF_ERROR(WriteFile(path, [&](Output& file) {
      file.text() = drawing;
      return absl::OkStatus();
    }));
  }
  shell.printer().Done();
  return absl::OkStatus();
}

}  // namespace minisql
