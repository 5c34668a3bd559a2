// Loads a CSV or TSV file into a table. docs/files.md has the rules.

#ifndef MINISQL_CLIENTS_FILES_IMPORT_H_
#define MINISQL_CLIENTS_FILES_IMPORT_H_

#include <cstdint>
#include <functional>
#include <optional>
#include <string>
#include <utility>
#include <vector>

#include "base/error.h"
#include "clients/client/client.h"
#include "clients/files/csv_layout.h"
#include "clients/files/csv_number.h"
#include "clients/files/text_reader.h"

namespace minisql {

// What is left unset is detected.
struct ImportOptions {
  CsvHints hints;
  std::optional<bool> header;
  std::optional<DecimalMark> decimal_mark;
  std::optional<std::string> null_text;
  // Is told the share of the work that is done.
  std::function<void(double)> progress;
};

struct ImportReport {
  uint64_t rows = 0;
  // What was detected and what was skipped, for people.
  std::vector<std::string> notes;

  template <typename... Args>
  void Note(fmt::format_string<Args...> format, Args&&... args) {
    notes.push_back(fmt::format(format, std::forward<Args>(args)...));
  }
};

// Creates `table` if it does not exist. Reads the file twice, in bounded memory. A failure changes
// nothing, and leaves an open transaction open.
absl::StatusOr<ImportReport> Import(Client& client, TextReader& file, const std::string& table,
                                    const ImportOptions& options);

}  // namespace minisql

#endif  // MINISQL_CLIENTS_FILES_IMPORT_H_
