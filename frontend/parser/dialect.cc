#include "frontend/parser/dialect.h"

#include <algorithm>
#include <iterator>
#include <string>

#include "base/text/name.h"
#include "base/text/utf8.h"

namespace minisql {
namespace {

constexpr std::string_view kMySqlHeaders[] = {
    "-- MySQL dump", "-- MariaDB dump", "-- phpMyAdmin SQL Dump", "-- MySQL Workbench",
    "-- MySQL Script generated",
    // These are all the header that MariaDB writes with --compact or --skip-comments.
    "/*!999999", "/*M!99999"};

constexpr std::pair<std::string_view, std::string_view> kMySqlFunctions[] = {
    {"concat", "mysql_concat"}, {"format", "mysql_format"}, {"hex", "mysql_hex"},
    {"instr", "mysql_instr"},   {"length", "octet_length"}, {"log", "mysql_log"},
    {"lower", "lcase"},         {"mod", "mysql_mod"},       {"regexp", "mysql_regexp"},
    {"round", "mysql_round"},   {"substr", "mid"},          {"substring", "mid"},
    {"upper", "ucase"},         {"std", "stddev_pop"},      {"stddev", "stddev_pop"},
    {"variance", "var_pop"}};

constexpr DialectRules kDialects[] = {
    {
        .dialect = Dialect::kStandard,
        .name = "standard",
        .second_statement_of_dumps = "BEGIN",
        .yields_to_dump_headers = true,
    },
    {
        .dialect = Dialect::kMySql,
        .name = "mysql",
        .dump_headers = kMySqlHeaders,
        .pipes_mean_or = true,
        .backslash_escapes = true,
        .double_quotes_make_strings = true,
        .hex_makes_blobs = true,
        .strings_hold_bytes = true,
        .runs_unversioned_comments = true,
        .leaves_out_table_features = true,
        .normalizes_dates = true,
        .divides_exactly = true,
        .own_functions = kMySqlFunctions,
        .tables_own_index_names = true,
        .heeds_named_collations = true,
    },
    {
        .dialect = Dialect::kSqlite,
        .name = "sqlite",
        .second_statement_of_dumps = "BEGIN TRANSACTION",
        .has_mysql_tokens = false,
        .names_take_any_character = true,
        .comments_may_stay_open = true,
        .stores_any_value = true,
        .keeps_row_numbers = true,
        .compares_any_types = true,
        .foreign_keys_start_off = true,
        .ignores_unknown_pragmas = true,
        .commit_needs_transaction = true,
        .savepoints_take_no_lock = true,
        .explains_in_four_columns = true,
        .keeps_typed_sql = true,
    },
};
static_assert(std::ranges::all_of(kDialects, [](const DialectRules& rules) {
  return &rules == &kDialects[NumberOf(rules.dialect)];
}));

}  // namespace

std::string_view DialectRules::FunctionNamed(std::string_view written) const {
  for (const auto& [own, elsewhere] : own_functions) {
    if (SameName(own, written)) return elsewhere;
  }
  return written;
}

const DialectRules& RulesOf(Dialect dialect) { return kDialects[NumberOf(dialect)]; }

std::span<const DialectRules> Dialects() { return kDialects; }

absl::StatusOr<Dialect> DialectNumbered(uint32_t number) {
  if (number < std::size(kDialects)) return kDialects[number].dialect;
  return Error(ErrorCode::kUnsupported,
               "SQL dialect number {} is not supported; a later release of MiniSQL may know it",
               number);
}

absl::StatusOr<Dialect> DialectNamed(std::string_view name) {
  for (const DialectRules& rules : kDialects) {
    if (SameName(rules.name, name)) return rules.dialect;
  }
  std::string names;
  for (const DialectRules& rules : kDialects) names.append(", ").append(rules.name);
  return Error(ErrorCode::kUnsupported, "the SQL dialect \"{}\" is not supported; there are{}",
               Excerpt(name), names.substr(1));
}

std::optional<Dialect> DialectAnnouncedBy(std::string_view comment) {
  for (const DialectRules& rules : kDialects) {
    for (const std::string_view header : rules.dump_headers) {
      if (comment.starts_with(header)) return rules.dialect;
    }
  }
  return std::nullopt;
}

}  // namespace minisql
