#!/usr/bin/env bash
# Writes a function that refuses for each name that the system's SQLite exports outside its core
# interface: those of the session extension, and internal ones. Some drivers bind every name at load.
#
# usage: refusals.sh >FILE.cc
set -euo pipefail

library=$(pkg-config --variable=libdir sqlite3)/libsqlite3.so.0
echo '#include "clients/sqlite/errors.h"'
nm --dynamic --defined-only "$library" | awk '
  $2 == "T" && $3 ~ /^sqlite3[A-Za-z]/ {
    printf "extern \"C\" int %s() { return minisql::sqlite::RefuseAloud(\"%s\"); }\n", $3, $3
  }'
