#include "frontend/parser/splitter.h"

#include <fmt/core.h>
#include <gtest/gtest.h>

#include <string>

#include "base/limits.h"

namespace minisql {
namespace {

// Each piece as <text>, after ! for a command, M or S for MySQL's or SQLite's dialect, G for
// \G, X if it is refused and ? if it is in doubt.
std::string Drain(Splitter& splitter, bool with_places = false) {
  std::string pieces;
  while (const std::optional<ScriptPiece> piece = splitter.Next()) {
    if (with_places) pieces += fmt::format("{}:{}", piece->line, piece->column);
    if (piece->kind == ScriptPiece::Kind::kCommand) pieces += '!';
    if (piece->dialect == Dialect::kMySql) pieces += 'M';
    if (piece->dialect == Dialect::kSqlite) pieces += 'S';
    if (piece->kind == ScriptPiece::Kind::kRefused) pieces += 'X';
    if (piece->kind == ScriptPiece::Kind::kInDoubt) pieces += '?';
    if (piece->vertical) pieces += 'G';
    pieces += fmt::format("<{}>", piece->text);
  }
  return pieces;
}

std::string Split(std::string_view script, size_t chunk_size, bool with_places) {
  Splitter splitter;
  std::string pieces;
  for (size_t at = 0; at < script.size(); at += chunk_size) {
    splitter.Feed(script.substr(at, chunk_size));
    pieces += Drain(splitter, with_places);
  }
  splitter.Finish();
  return pieces + Drain(splitter, with_places);
}

void ExpectPieces(std::string_view script, std::string_view pieces, bool with_places = false) {
  for (size_t chunk_size = 1; chunk_size <= script.size(); ++chunk_size) {
    ASSERT_EQ(Split(script, chunk_size, with_places), pieces) << "in chunks of " << chunk_size;
  }
}

TEST(SplitterTest, SemicolonsEndStatements) {
  ExpectPieces("a; ;; b c ;d", "<a><b c><d>");
  ExpectPieces("a ';''' \";\" `;` [;] '\\'; b", "<a ';''' \";\" `;` [;] '\\'><b>");
  ExpectPieces("a 1/2-3*4\\G b\\g", "G<a 1/2-3*4><b>");
}

TEST(SplitterTest, CommentsHideSemicolonsAndQuotes) {
  ExpectPieces("-- ';\n# ';\r// ';\n/* '; **/\u00a0\ufeff a /*/;*/ -- ;\n; -- end",
               "<a /*/;*/ -- ;>");
  ExpectPieces("/*! a note; */ /*!40101 SET a='*/'*/*2;", "M</*!40101 SET a='*/'*/*2>");
}

TEST(SplitterTest, WhatIsNeverClosedGoesToTheParser) {
  ExpectPieces("a; b 'c; d; ", "<a><b 'c; d; >");
  ExpectPieces("a;\n /* b; c;", "1:1<a>2:2</*>", /*with_places=*/true);
}

TEST(SplitterTest, CountsLinesAndCharacters) {
  ExpectPieces("a;\r\n\r\nb 'é\n中'; c;\rd;/*\n*/ e", "1:1<a>3:1<b 'é\n中'>4:5<c>5:1<d>6:4<e>",
               /*with_places=*/true);
}

TEST(SplitterTest, ATriggerIsOneStatement) {
  ExpectPieces("CREATE TEMP TRIGGER r BEGIN a CASE END; b ';'; END; c;",
               "<CREATE TEMP TRIGGER r BEGIN a CASE END; b ';'; END><c>");
  ExpectPieces("create trigger r set a = 1; create table trigger (begin); b",
               "<create trigger r set a = 1><create table trigger (begin)><b>");
  ExpectPieces(
      "explain query plan create trigger r begin a; /* end; */ b; -- c\n end; explain d;e",
      "<explain query plan create trigger r begin a; /* end; */ b; -- c\n end><explain d><e>");
  ExpectPieces("create trigger r set new.begin = 1; a", "<create trigger r set new.begin = 1><a>");
  ExpectPieces("create trigger r begin a; end", "<create trigger r begin a; end>");
}

TEST(SplitterTest, RefusesATriggerThatIsNeverClosed) {
  ExpectPieces("a; create trigger r begin b end; c;", "<a>X<create trigger r begin b end; c;>");
}

TEST(SplitterTest, ObeysDelimiterLines) {
  ExpectPieces(
      "DELIMITER $$ -- why\nuse a$$ create trigger r begin b; end$$\n$$ DELIMITER '; ;'\n"
      "c; d; ;delimiter;\ne; f",
      "<use a><create trigger r begin b; end><c; d><e><f>");
  Splitter splitter;
  splitter.Feed("delimiter //\n");
  EXPECT_EQ(Drain(splitter), "");
  splitter.Restart(std::nullopt);
  splitter.Feed("a; b//");
  EXPECT_EQ(Drain(splitter, /*with_places=*/true), "1:1<a; b>");
}

// The marks of the pieces of `script`, each followed by a dot.
std::string Marks(std::string_view script) {
  std::string pieces = Split(script, script.size(), false);
  ExpectPieces(script, pieces);
  for (size_t at = 0; (at = pieces.find('<')) != std::string::npos;) {
    pieces.replace(at, pieces.find('>', at) + 1 - at, ".");
  }
  return pieces;
}

TEST(SplitterTest, RecognizesWhatOnlyMySqlWrites) {
  EXPECT_EQ(Marks(R"(a; create table t (s text comment 'o\'c') ENGINE = x; b '\''; c)"), ".M.M.M.");
  EXPECT_EQ(Marks(R"(create table t (s default '\'') charset=x; b)"), "M.M.");
  EXPECT_EQ(Marks("SET NAMES utf8; a"), "M.M.");
  EXPECT_EQ(Marks("SET @a=@@b; a"), "M.M.");
  EXPECT_EQ(Marks("SET foreign_key_checks=0; insert into `t` values (1)"), ".M.");
  EXPECT_EQ(Marks("drop database `d`; a"), "M.M.");

  EXPECT_EQ(Marks("create table `t` (engine check (engine = 1)); a"), "..");
  EXPECT_EQ(Marks("create view v as select 1 from t where engine = 1; update t set engine=1"),
            "..");
  EXPECT_EQ(Marks("use d; create table t (a int auto_increment); set fanout = 3"), "...");
  EXPECT_EQ(Marks("pragma a; use `d`"), "..");
  EXPECT_EQ(Marks(R"(set sql_mode='NO_BACKSLASH_ESCAPES'; set names x; a '\'; b)"), "....");
}

TEST(SplitterTest, DoubtsAnEscapeAfterHintsOfMySql) {
  EXPECT_EQ(Marks(R"(insert into `t` values ('{\"k\":1}'))"), "?.");
  EXPECT_EQ(Marks(R"(insert into `t` values ('it\'s'); b;)"), "?.");
  EXPECT_EQ(Marks(R"(insert into `t` values ('a\'; b');)").substr(0, 2), "?.");
  EXPECT_EQ(Marks(R"(create table t (a int auto_increment); insert into t values ('\n'))"), ".?.");
  EXPECT_EQ(Marks(R"(insert into t values ('\n'); set names utf8)"), ".?.");

  EXPECT_EQ(Marks(R"(insert into t values ('a\n', 'C:\'); b '\\')"), "..");
  EXPECT_EQ(Marks(R"(a `t`; b ('C:\'); b ('C:\', 'D:\'); b 'C:\new\files'; b `\n`)"), ".....");
  EXPECT_EQ(Marks(R"(create table `t` (a integer primary key autoincrement); b '\n')"), "..");
}

TEST(SplitterTest, RecognizesADumpByItsFirstTwoStatements) {
  EXPECT_EQ(Marks("PRAGMA foreign_keys=OFF;\nBEGIN TRANSACTION;\n/*!40101 a; */ b"), ".S.S.");
  EXPECT_EQ(Marks("PRAGMA foreign_keys=OFF;\nBEGIN;\nuse `d`; set names x"), "....");
  EXPECT_EQ(Marks("a; PRAGMA foreign_keys=OFF;\nBEGIN TRANSACTION"), "...");
}

TEST(SplitterTest, ANamedDialectHolds) {
  Splitter standard(Dialect::kStandard);
  standard.Feed("set names x; a `b` '\\n';\n-- MySQL dump\nc;");
  EXPECT_EQ(Drain(standard), "<set names x><a `b` '\\n'>M<c>");
  Splitter sqlite(Dialect::kSqlite);
  sqlite.Feed("-- MySQL dump\na #b; c // d; e；‘f; /* g;");
  sqlite.Finish();
  EXPECT_EQ(Drain(sqlite), "S<a #b>S<c // d>S<e；‘f>");
}

TEST(SplitterTest, ADumpsHeaderSwitchesTheDialect) {
  ExpectPieces("a '\\';\n-- MySQL dump 10.13\nb '\\';' `\\`; /*! c */;",
               "<a '\\'>M<b '\\';' `\\`>M</*! c */>");
  ExpectPieces("/*M!999999\\- enable the sandbox mode */ \na;", "M<a>");
  ExpectPieces("DELIMITER ;;\na; b;;\ndelimiter //\nc; d//\nDELIMITER ;\ne;", "<a; b><c; d><e>");
}

TEST(SplitterTest, CurlyQuotesSwallowNothing) {
  ExpectPieces("a ‘it's; b’; c;\nd ‘e'); f;\ng “h;\ni；j",
               "<a ‘it's; b’><c><d ‘e')><f><g “h><i；><j>");
  ExpectPieces("a 'it’s；'; b", "<a 'it’s；'><b>");
}

TEST(SplitterTest, CommandsEndWithTheirLine) {
  ExpectPieces(".mode csv; x\nquit\n? select; .5; helper;",
               "!<.mode csv; x>!<quit>!<? select><.5><helper>");
  ExpectPieces("execfile //it's#1.sql; SOURCE 'a;''b;'; exit",
               "!<execfile //it's#1.sql>!<SOURCE 'a;''b;'>!<exit>");
}

TEST(SplitterTest, GivesAStatementAsSoonAsItEnds) {
  Splitter splitter;
  splitter.Feed("select 1;");
  EXPECT_EQ(Drain(splitter), "<select 1>");
  splitter.Feed("-- a note\n");
  EXPECT_EQ(Drain(splitter), "");
  EXPECT_FALSE(splitter.in_statement());
  splitter.Feed("select 'a\n");
  EXPECT_EQ(Drain(splitter), "");
  EXPECT_TRUE(splitter.in_statement());
  splitter.Discard();
  splitter.Feed("b;");
  EXPECT_EQ(Drain(splitter, /*with_places=*/true), "3:1<b>");
}

TEST(SplitterTest, GoesOnAfterAStatementThatIsTooLong) {
  Splitter splitter;
  splitter.Feed("select '");
  const std::string chunk(kMiB, ';');
  for (size_t size = 0; size < kMaxStatementBytes + 3 * kMiB; size += chunk.size()) {
    splitter.Feed(chunk);
    ASSERT_FALSE(splitter.Next());
  }
  splitter.Feed("'; next;");
  const std::optional<ScriptPiece> piece = splitter.Next();
  ASSERT_TRUE(piece);
  EXPECT_EQ(piece->kind, ScriptPiece::Kind::kRefused);
  EXPECT_TRUE(piece->text.starts_with("select ';;;"));
  EXPECT_EQ(Drain(splitter), "<next>");
}

}  // namespace
}  // namespace minisql
