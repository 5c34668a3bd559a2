#!/usr/bin/env bash
# Installs and packages what Bazel has built, and uses the result as a user would.
set -euo pipefail

clone=$PWD
export MINISQL_BUILT=$clone
work=$(mktemp -d)
server=
trap '[[ -z $server ]] || { kill "$server"; wait; }; rm -rf "$work"' EXIT
cd "$work"

# usage: expect WHAT EXPECTED ACTUAL
expect() {
  [[ $2 == "$3" ]] && return
  printf '%s: expected\n%s\nbut got\n%s\n' "$@" >&2
  exit 1
}

"$clone/tools/install.sh" --prefix installed
export PATH=$work/installed/bin:$PATH PKG_CONFIG_PATH=$work/installed/lib/pkgconfig
export MINISQL_LIBRARY=$work/installed/lib/libminisql.so.0 MINISQL_PASSWORD=secret

expect "the version" "MiniSQL $(pkg-config --modversion minisql)" "$(minisql --version)"
expect "the exported symbols" \
  "$(grep -oP '^\w.* \Kminisql_\w+(?=\()' installed/include/minisql.h | sort)" \
  "$(nm -D --defined-only --format=just-symbols "$MINISQL_LIBRARY" | sort)"

expect "gRPC among the libraries loaded at once" "" "$(ldd "$MINISQL_LIBRARY" | grep grpc || true)"

examples=installed/share/doc/minisql/examples
read -ra flags < <(pkg-config --cflags --libs minisql)
cc -std=c99 -pedantic -Wall -Wextra -Werror "$examples/embed.c" "${flags[@]}" -o embed_c
c++ -std=c++17 -Wall -Wextra -Werror "$examples/embed.cc" "${flags[@]}" -o embed_cc
install "$examples/embed.py" embed_py

mkfifo announcement
minisql serve served.db --listen 127.0.0.1:0 >announcement &
server=$!
exec 3<announcement
read -r -t 30 -u 3 _ _ address
for example in ./embed_c ./embed_cc ./embed_py; do
  for target in :memory: file.db "grpc://${address#grpc://}" served.db; do
    expect "$example $target" $'Ann 91.5\nChloé 77' "$("$example" "$target")"
  done
  expect "$example with a wrong password" login \
    "$(MINISQL_PASSWORD=wrong "$example" file.db 2>&1 | cut -d: -f1)"
done
expect "the shell" $'n\n3' "$(minisql file.db --format csv -e 'SELECT count(*) n FROM student' | tr -d '\r')"

# usage: count_through PREFIX DATABASE
count_through() {
  LD_LIBRARY_PATH=$1/lib/minisql /usr/bin/python3 -c 'import sqlite3, sys
print(*sqlite3.connect(sys.argv[1]).execute("SELECT count(*) FROM student").fetchone())' "$2"
}
for target in file.db "grpc://${address#grpc://}"; do
  expect "Python's sqlite3 on $target" 3 "$(count_through installed "$target")"
done

package=$("$clone/tools/package.sh")
dpkg-deb --extract "$package" unpacked
expect "the package's files" \
  "$(cd installed && find . ! -type d -printf '%f\n' | sort)" \
  "$(cd unpacked && find . ! -type d -printf '%f\n' | sed 's/\.gz$//' | sort)"
dpkg-deb --field "$package" Depends | grep -q libprotobuf
dpkg-deb --field "$package" Depends | grep -q libgrpc
expect "SQLite's library among the dependencies" "" "$(dpkg-deb --field "$package" Depends | grep sqlite || true)"
expect "the packaged libsqlite3" 3 "$(count_through unpacked/usr file.db)"
expect "the packaged shell" ok "$(unpacked/usr/bin/minisql check file.db)"
