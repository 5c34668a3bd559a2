#!/usr/bin/env bash
# The served suite's work on PostgreSQL over loopback, for reference. It needs Debian's postgresql
# package, and runs a private server with default settings in a temporary directory.
#
# usage: bench/postgres.sh [ROWS [PORT]]
set -euo pipefail

rows=${1:-1000000}
programs=$(printf '%s\n' /usr/lib/postgresql/*/bin | sort -V | tail -n 1)
[[ -x $programs/initdb ]] || {
  echo "PostgreSQL is not installed: sudo apt-get install postgresql" >&2
  exit 1
}
export PGHOST=127.0.0.1 PGPORT=${2:-54329} PGUSER=bench PGDATABASE=postgres PGSSLMODE=disable
PGPASSWORD=$RANDOM$RANDOM$RANDOM$RANDOM
export PGPASSWORD

work=$(mktemp -d /var/tmp/minisql-postgres-XXXXXX)
cd "$work"
echo "$PGPASSWORD" >password
# PostgreSQL refuses to run as root.
owner=()
if ((EUID == 0)); then
  owner=(runuser -u nobody --)
  chown -R nobody .
fi
trap '"${owner[@]}" "$programs/pg_ctl" -D data -s stop || true; rm -rf "$work"' EXIT
"${owner[@]}" "$programs/initdb" -D data -U bench -A scram-sha-256 --pwfile password >/dev/null
"${owner[@]}" "$programs/pg_ctl" -D data -s -l log -o "-h $PGHOST -p $PGPORT -k $work" start

psql=("$programs/psql" -X -q -A -t -v ON_ERROR_STOP=1)
"${psql[@]}" -o load.sql -c "
  SELECT 'INSERT INTO items VALUES ' || string_agg(format('(%s, %s, %s, %L, %s, %s)',
      id, id * 7 % 1000, abs(hashint8(id)), left(md5(id::text), 26), id % 40000 / 4.0::float,
      id * 13 % 1000), ', ') || ';'
  FROM generate_series(0, $rows - 1::bigint) AS id GROUP BY id / 1000 ORDER BY id / 1000"
"${psql[@]}" -c "CREATE TABLE items(
  id BIGINT PRIMARY KEY, category BIGINT, code BIGINT, name TEXT, price FLOAT, stock BIGINT)"

per_row() {
  local name=$1 start
  shift
  start=$(date +%s%N)
  "$@"
  echo "$name: $((($(date +%s%N) - start) / rows)) ns a row"
}
per_row "bulk load" "${psql[@]}" --single-transaction -f load.sql
"${psql[@]}" -c "VACUUM ANALYZE items"
echo "SELECT * FROM items" >scan.sql
per_row "scan of all rows" "$programs/pgbench" -n -t 1 -f scan.sql >pgbench.log
tail -n 1 pgbench.log
printf '%s\n' "\\set id random(0, $rows - 1)" "SELECT name, price, stock FROM items WHERE id = :id" \
  >select.sql
"$programs/pgbench" -n -M prepared -t 20000 -f select.sql |
  sed -n 's/^latency average =/prepared point select:/p'
