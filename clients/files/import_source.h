// The file of an import: where its rows are, and what they hold.

#ifndef MINISQL_CLIENTS_FILES_IMPORT_SOURCE_H_
#define MINISQL_CLIENTS_FILES_IMPORT_SOURCE_H_

#include <cstddef>
#include <optional>
#include <span>
#include <string_view>

#include "absl/functional/function_ref.h"
#include "base/error.h"
#include "clients/files/csv_layout.h"
#include "clients/files/csv_reader.h"
#include "clients/files/csv_survey.h"
#include "clients/files/import.h"
#include "clients/files/import_table.h"
#include "clients/files/text_reader.h"

namespace minisql {

class ImportSource {
 public:
  // All that it is given must outlive it. `existing` is empty if the table is new. What it detects
  // and skips is noted in `report`.
  ImportSource(TextReader& file, std::span<const TableColumn> existing,
               const ImportOptions& options, ImportReport& report)
      : file_(file), existing_(existing), options_(options), report_(report) {}

  // The first pass over the file. All else requires that it has succeeded.
  absl::Status Examine();

  // The second pass: gives `visit` each row of data.
  absl::Status ForEachRow(absl::FunctionRef<absl::Status(const CsvRecord&)> visit);

  // The header, or the first row if there is none.
  const CsvRecord& first() const { return first_; }
  bool has_header() const { return has_header_; }
  // Whether each field of first() that is not empty names a column of the table.
  bool all_names_match() const { return names_matched_ == first_.CountFilled(); }
  const CsvSurvey& survey() const { return *survey_; }
  // Whether the field has neither a name nor a value, as after a separator that ends each line.
  bool IsPadding(size_t field) const;

 private:
  // Lines that were treated specially.
  struct Tally {
    size_t count = 0;
    size_t first_line = 0;

    void Add(size_t line) {
      if (count++ == 0) first_line = line;
    }
  };

  void Note(const Tally& tally, std::string_view what);
  absl::Status DetectLayout();
  absl::Status FindHeader();
  absl::Status AskAboutHeader(size_t field) const;
  absl::Status Survey();
  bool IsEmptyRow(const CsvRecord& record) const;
  bool RepeatsHeader(const CsvRecord& record) const;
  // The pass covers the progress from `from` to `to`.
  absl::Status Pass(double from, double to,
                    absl::FunctionRef<absl::Status(const CsvRecord&)> visit);

  TextReader& file_;
  const std::span<const TableColumn> existing_;
  const ImportOptions& options_;
  ImportReport& report_;

  CsvLayout layout_;
  CsvRecord first_;
  bool has_header_ = true;
  size_t names_matched_ = 0;
  std::optional<CsvSurvey> survey_;
  Tally empty_rows_;
  Tally repeated_headers_;
};

}  // namespace minisql

#endif  // MINISQL_CLIENTS_FILES_IMPORT_SOURCE_H_
