// What belongs to the library as a whole: its version, its options, keywords and file names.

#include "clients/sqlite/library.h"

#include <algorithm>
#include <cstdarg>
#include <cstring>

#include "base/env.h"
#include "base/text/name.h"
#include "base/text/number.h"
#include "clients/sqlite/errors.h"
#include "frontend/parser/parser.h"

namespace {

constexpr const char* kCompileOptions[] = {"ENABLE_COLUMN_METADATA",
                                           "ENABLE_MATH_FUNCTIONS",
                                           "ENABLE_UPDATE_DELETE_LIMIT",
                                           "MAX_ATTACHED=10",
                                           "MAX_VARIABLE_NUMBER=250000",
                                           "OMIT_LOAD_EXTENSION",
                                           "OMIT_VIRTUALTABLE",
                                           "THREADSAFE=1",
                                           "USE_URI"};

const char* After(const char* text) { return text + std::strlen(text) + 1; }

}  // namespace

minisql::sqlite::LibraryConfiguration& minisql::sqlite::Configuration() {
  static constinit LibraryConfiguration configuration;
  return configuration;
}

const char sqlite3_version[] = "3.40.1";
static_assert(std::string_view(minisql::kSqliteVersion) == "3.40.1");
// Programs may set these. Temporary files go where TMPDIR says.
char* sqlite3_temp_directory = nullptr;
char* sqlite3_data_directory = nullptr;

const char* sqlite3_libversion() { return sqlite3_version; }

int sqlite3_libversion_number() { return 3'040'001; }

const char* sqlite3_sourceid() { return minisql::kSqliteSourceId; }

int sqlite3_threadsafe() { return 1; }

const char* sqlite3_compileoption_get(int N) {
  return N >= 0 && N < std::ssize(kCompileOptions) ? kCompileOptions[N] : nullptr;
}

int sqlite3_compileoption_used(const char* zOptName) {
  if (zOptName == nullptr) return 0;
  const std::string_view wanted =
      zOptName + (sqlite3_strnicmp(zOptName, "SQLITE_", 7) == 0 ? 7 : 0);
  return std::ranges::any_of(kCompileOptions, [&](std::string_view option) {
    return minisql::SameName(option, wanted) ||
           minisql::SameName(option.substr(0, option.find('=')), wanted);
  });
}

// Nothing has to be set up or torn down.
int sqlite3_initialize() { return SQLITE_OK; }
int sqlite3_shutdown() { return SQLITE_OK; }
int sqlite3_os_init() { return SQLITE_OK; }
int sqlite3_os_end() { return SQLITE_OK; }
int sqlite3_global_recover() { return SQLITE_OK; }
void sqlite3_thread_cleanup() {}

int sqlite3_config(int option, ...) {
  va_list arguments;
  va_start(arguments, option);
  int code = SQLITE_OK;
  switch (option) {
    case SQLITE_CONFIG_URI:
      minisql::sqlite::Configuration().reads_uris = va_arg(arguments, int) != 0;
      break;
    case SQLITE_CONFIG_LOG: {
      const auto log = va_arg(arguments, void (*)(void*, int, const char*));
      minisql::sqlite::SetLog(log, va_arg(arguments, void*));
      break;
    }
    // These ask for no more safety than there is, or give advice on memory.
    case SQLITE_CONFIG_SINGLETHREAD:
    case SQLITE_CONFIG_MULTITHREAD:
    case SQLITE_CONFIG_SERIALIZED:
    case SQLITE_CONFIG_MEMSTATUS:
    case SQLITE_CONFIG_LOOKASIDE:
    case SQLITE_CONFIG_SMALL_MALLOC:
    case SQLITE_CONFIG_MMAP_SIZE:
      break;
    default:
      char feature[48];
      code = minisql::sqlite::RefuseAloud(
          sqlite3_snprintf(sizeof feature, feature, "option %d of sqlite3_config()", option));
  }
  va_end(arguments);
  return code;
}

int sqlite3_enable_shared_cache(int enable) {
  minisql::sqlite::Configuration().shares_cache = enable != 0;
  return SQLITE_OK;
}

int sqlite3_sleep(int milliseconds) {
  minisql::Env::Posix().SleepMicros(int64_t{1000} * std::max(milliseconds, 0));
  return milliseconds;
}

void sqlite3_randomness(int N, void* P) {
  for (int at = 0; P != nullptr && at < N; at += sizeof(uint64_t)) {
    const uint64_t random = minisql::Env::Posix().Random();
    std::memcpy(static_cast<char*>(P) + at, &random, std::min<size_t>(sizeof random, N - at));
  }
}

int sqlite3_keyword_count() { return static_cast<int>(minisql::Keywords().size()); }

int sqlite3_keyword_name(int number, const char** name, int* size) {
  if (number < 0 || number >= sqlite3_keyword_count()) return SQLITE_ERROR;
  *name = minisql::Keywords()[number].data();
  *size = static_cast<int>(minisql::Keywords()[number].size());
  return SQLITE_OK;
}

int sqlite3_keyword_check(const char* name, int size) {
  return std::ranges::any_of(minisql::Keywords(), [&](std::string_view keyword) {
    return minisql::SameName(keyword, {name, static_cast<size_t>(size)});
  });
}

const char* sqlite3_uri_key(sqlite3_filename z, int N) {
  if (z == nullptr || N < 0) return nullptr;
  const char* key = After(z);
  while (*key != '\0' && N-- > 0) key = After(After(key));
  return *key == '\0' ? nullptr : key;
}

const char* sqlite3_uri_parameter(sqlite3_filename z, const char* zParam) {
  for (int number = 0; const char* key = sqlite3_uri_key(z, number); ++number) {
    if (zParam != nullptr && std::strcmp(key, zParam) == 0) return After(key);
  }
  return nullptr;
}

int sqlite3_uri_boolean(sqlite3_filename z, const char* zParam, int bDefault) {
  const char* const value = sqlite3_uri_parameter(z, zParam);
  if (value == nullptr) return bDefault != 0;
  const auto is = [&](std::initializer_list<const char*> words) {
    return std::ranges::any_of(words,
                               [&](const char* word) { return minisql::SameName(value, word); });
  };
  if (*value >= '0' && *value <= '9') return minisql::ParseIntPrefix(value) != 0;
  return is({"yes", "true", "on"}) || (bDefault != 0 && !is({"no", "false", "off"}));
}

sqlite3_int64 sqlite3_uri_int64(sqlite3_filename z, const char* name, sqlite3_int64 otherwise) {
  const char* const value = sqlite3_uri_parameter(z, name);
  const minisql::Value number = value == nullptr ? minisql::Value() : minisql::ParseNumber(value);
  return number.is_int() ? number.as_int() : otherwise;
}

const char* sqlite3_filename_database(sqlite3_filename name) { return name; }
