// Numbers as people write them in tables: 1234.5, "1,234.5", "1.234,5" or "1 234,5".

#ifndef MINISQL_CLIENTS_FILES_CSV_NUMBER_H_
#define MINISQL_CLIENTS_FILES_CSV_NUMBER_H_

#include <cstdint>
#include <optional>
#include <string_view>

#include "base/value.h"

namespace minisql {

// Whichever of the two is not the decimal mark may group thousands.
enum class DecimalMark : uint8_t { kPoint, kComma };

struct CsvNumber {
  // An integer if it is written as one and fits.
  Value value;
  bool has_decimal_mark = false;
  // Whether the other mark groups its digits.
  bool grouped = false;
  // Whether the number says all that the text does. It does not for 007, +41, 555 123 456, 12E3,
  // 192.168.100.200 or more digits than a float holds, since each of those may be a code.
  bool faithful = true;
};

// Nothing if `field` is no number under `mark`.
std::optional<CsvNumber> ReadCsvNumber(std::string_view field, DecimalMark mark);

// Whether it is a number under either mark.
bool IsCsvNumber(std::string_view field);

}  // namespace minisql

#endif  // MINISQL_CLIENTS_FILES_CSV_NUMBER_H_
