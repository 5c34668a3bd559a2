#include "clients/shell/convert_command.h"

#include <cstdio>
#include <string>
#include <string_view>

#include "clients/files/convert.h"
#include "clients/files/display.h"
#include "clients/files/store_guard.h"
#include "clients/shell/arguments.h"
#include "clients/shell/backup_file.h"
#include "clients/shell/printer.h"
#include "clients/shell/progress.h"
#include "wiring/connect.h"

namespace minisql {
namespace {

constexpr const char* kHelp = R"(Usage: minisql convert SQLITE_FILE NEW_STORE

Makes a store with the schema, rows, counters and user_version of an SQLite database, which
it only reads. The way back is:

  minisql STORE -e '.dump --sqlite' | sqlite3 -bail NEW_SQLITE_FILE
)";

absl::Status ConvertFile(const std::string& from, const std::string& to, Printer& printer) {
  if (IsStore(from).value_or(false)) {
    return Error(ErrorCode::kInvalid,
                 "{0} is a store already. For SQLite, run: minisql {0} -e '.dump --sqlite' | "
                 "sqlite3 -bail {1}",
                 from, to);
  }
  if (to == ":memory:" || wiring::IsServerAddress(to))
    return Error(ErrorCode::kInvalid, "the new store must be a file");
  ASSIGN_OR_RETURN(const auto source, SqliteFile::Open(from));
  Conversion done;
  Progress progress;
  progress.Start("converting " + from);
  const absl::Status status = WriteNewStore(to, (source->mode() & 0666) | 0600, CatchInterrupts(),
                                            [&](Client& target) -> absl::Status {
                                              ASSIGN_OR_RETURN(done, Convert(*source, target));
                                              return absl::OkStatus();
                                            });
  progress.Stop();
  if (!status.ok()) return Error(CodeOf(status), "cannot convert {}: {}", from, MessageOf(status));
  if (done.broken_texts != 0) {
    printer.Warn(Counted(done.broken_texts, "text is not valid UTF-8, and is now a blob",
                         "texts are not valid UTF-8, and are now blobs"));
  }
  printer.Note(fmt::format("wrote {} with {} to {}", Counted(done.tables, "table", "tables"),
                           Counted(done.rows, "row", "rows"), to));
  return printer.out().Drain();
}

}  // namespace

int ConvertCommand(int argc, char** argv) {
  if (argc != 3 || *argv[1] == '-' || *argv[2] == '-' || *argv[2] == '\0') {
    const bool asked = argc == 2 && std::string_view(argv[1]) == "--help";
    std::fputs(kHelp, asked ? stdout : stderr);
    return asked ? 0 : kUsageStatus;
  }
  Printer printer(Format::kTable);
  const absl::Status status = ConvertFile(argv[1], argv[2], printer);
  if (!status.ok()) printer.Fail(status);
  return status.ok() ? 0 : 1;
}

}  // namespace minisql
