#include "clients/files/import_source.h"

#include <string>

#include "base/limits.h"
#include "base/text/name.h"
#include "base/text/utf8.h"
#include "clients/files/csv_number.h"

namespace minisql {
namespace {

constexpr size_t kSampleBytes = 256 * kKiB;
constexpr double kSurveyShare = 0.25;

}  // namespace

absl::Status ImportSource::Examine() {
  RETURN_IF_ERROR(DetectLayout());
  RETURN_IF_ERROR(FindHeader());
  return Survey();
}

absl::Status ImportSource::ForEachRow(absl::FunctionRef<absl::Status(const CsvRecord&)> visit) {
  return Pass(kSurveyShare, 1, visit);
}

void ImportSource::Note(const Tally& tally, std::string_view what) {
  if (tally.count == 1) report_.Note("{}: 1, on line {}", what, tally.first_line);
  if (tally.count > 1)
    report_.Note("{}: {}, the first on line {}", what, tally.count, tally.first_line);
}

absl::Status ImportSource::DetectLayout() {
  RETURN_IF_ERROR(file_.Rewind());
  std::string start;
  while (start.size() < kSampleBytes) {
    ASSIGN_OR_RETURN(const std::string_view chunk, file_.Read());
    if (chunk.empty()) break;
    start.append(chunk);
  }
  ASSIGN_OR_RETURN(layout_, DetectCsvLayout(start, options_.hints));
  report_.Note("separator: {}; encoding: {}", SeparatorName(layout_.syntax.separator),
               file_.encoding().empty() ? "UTF-8" : file_.encoding());
  if (layout_.skip_lines > 0) {
    report_.Note("lines skipped above the table: {}, from \"{}\"; --skip N changes that",
                 layout_.skip_lines, Excerpt(start.substr(0, start.find_first_of("\r\n"))));
  }
  return absl::OkStatus();
}

absl::Status ImportSource::FindHeader() {
  RETURN_IF_ERROR(file_.Rewind());
  CsvReader reader(file_, layout_.syntax);
  RETURN_IF_ERROR(reader.SkipLines(layout_.skip_lines));
  do {
    ASSIGN_OR_RETURN(const bool more, reader.Next(&first_));
    if (!more) return Error(ErrorCode::kInvalid, "the file has no rows");
  } while (first_.FilledWidth() == 0);

  size_t numbers = 0;
  size_t words_for_numbers = 0;
  for (size_t i = 0; i < first_.size(); ++i) {
    const std::string_view field = TrimField(first_[i]);
    if (field.empty() || field == options_.null_text) continue;
    const bool numeric_column = i < existing_.size() && existing_[i].kind != CsvSurvey::Kind::kText;
    if (ColumnNamed(existing_, first_[i]) != nullptr) ++names_matched_;
    if (IsCsvNumber(field)) {
      ++numbers;
    } else if (numeric_column) {
      ++words_for_numbers;
    }
  }
  if (options_.header) {
    has_header_ = *options_.header;
  } else if (!existing_.empty()) {
    has_header_ = all_names_match() || (numbers == 0 && names_matched_ + words_for_numbers > 0);
    if (!has_header_) report_.Note("line {} is read as data; --header skips it", first_.line());
  } else if (const auto date =
                 FindDateAboveDates(first_, reader, options_.null_text.value_or(""))) {
    if (date->is_contradicted) return AskAboutHeader(date->column);
    has_header_ = false;
    report_.Note("line {} is read as data, for its \"{}\"; --header takes names from it",
                 first_.line(), Excerpt(first_[date->column]));
  } else if (IsCsvNumber(first_[0])) {
    return AskAboutHeader(0);
  } else if (numbers > 0) {
    report_.Note(
        "line {} is read as the header though it has numbers; --no-header reads it as data",
        first_.line());
  }
  return absl::OkStatus();
}

absl::Status ImportSource::AskAboutHeader(size_t field) const {
  return Error(ErrorCode::kInvalid,
               "line {}: \"{}\" looks like data, not like a column's name; say which with "
               "--header or --no-header",
               first_.line(), Excerpt(first_[field]));
}

// "" is a value, except in a file that puts quotes around everything.
bool ImportSource::IsEmptyRow(const CsvRecord& record) const {
  if (record.FilledWidth() > 0) return false;
  const size_t quoted = record.CountQuoted();
  return quoted == 0 || (quoted == record.size() && first_.CountQuoted() == first_.size());
}

// As files that were joined with `cat` have it.
bool ImportSource::RepeatsHeader(const CsvRecord& record) const {
  if (!has_header_ || record.size() != first_.size() || record.size() == 1) return false;
  for (size_t i = 0; i < record.size(); ++i) {
    if (TrimField(record[i]) != TrimField(first_[i])) return false;
  }
  return true;
}

absl::Status ImportSource::Pass(double from, double to,
                                absl::FunctionRef<absl::Status(const CsvRecord&)> visit) {
  RETURN_IF_ERROR(file_.Rewind());
  CsvReader reader(file_, layout_.syntax);
  RETURN_IF_ERROR(reader.SkipLines(first_.line() - 1));
  empty_rows_ = repeated_headers_ = {};
  CsvRecord record;
  for (size_t count = 0;; ++count) {
    ASSIGN_OR_RETURN(const bool more, reader.Next(&record));
    if (!more) return absl::OkStatus();
    if (count % 1024 == 0 && options_.progress) {
      options_.progress(from + (to - from) * file_.progress());
    }
    if (count == 0 && has_header_) continue;
    if (IsEmptyRow(record)) {
      empty_rows_.Add(record.line());
    } else if (RepeatsHeader(record)) {
      repeated_headers_.Add(record.line());
    } else {
      RETURN_IF_ERROR(visit(record));
    }
  }
}

absl::Status ImportSource::Survey() {
  survey_.emplace(layout_.syntax.separator, options_.decimal_mark, options_.null_text);
  if (has_header_) survey_->AddHeader(first_);
  const size_t width = has_header_ || existing_.empty() ? first_.size() : existing_.size();
  const size_t needed = has_header_ ? first_.FilledWidth() : width;
  Tally short_rows;
  size_t total_line = 0;
  RETURN_IF_ERROR(Pass(0, kSurveyShare, [&](const CsvRecord& record) {
    if (record.size() > width && record.FilledWidth() > width) {
      return Error(ErrorCode::kInvalid,
                   "line {} has {} fields where {} are expected; put quotes around a value that "
                   "holds the separator, or use --separator or --skip",
                   record.line(), record.FilledWidth(), width);
    }
    if (record.size() < needed) short_rows.Add(record.line());
    const bool total = SameName(TrimField(record[0]).substr(0, 5), "total");
    total_line = total ? record.line() : 0;
    survey_->Add(record);
    return absl::OkStatus();
  }));
  survey_->Finish();
  Note(empty_rows_, "empty rows skipped");
  Note(repeated_headers_, "repeats of the header skipped");
  Note(short_rows, "short rows filled with NULL");
  if (total_line != 0)
    report_.Note("line {} looks like a total, and is imported as a row", total_line);
  return absl::OkStatus();
}

bool ImportSource::IsPadding(size_t field) const {
  return survey_->IsEmpty(field) && TrimField(first_[field]).empty();
}

}  // namespace minisql
