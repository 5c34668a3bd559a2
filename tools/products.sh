# shellcheck shell=bash
# What install.sh and package.sh have in common. Each sets `root` to the clone first.
#
# MINISQL_BUILT names a directory laid out as bazel-bin is, to use in place of building.

: "${root:?}"
modules=(buffer_svc index_svc catalog_svc frontend)
built=${MINISQL_BUILT:-$root/bazel-bin}
version=$(sed -n 's/^#define MINISQL_VERSION "\(.*\)"$/\1/p' "$root/frontend/api/minisql.h")
summary="A small SQL engine made of four modules, embedded or served over gRPC"

build_products() {
  [[ -z ${MINISQL_BUILT:-} ]] || return 0
  local module targets=(//frontend:shell //frontend/api:minisql //clients/sqlite:lib)
  for module in "${modules[@]}"; do targets+=("//$module:server"); done
  (cd "$root" && bazel build --show_result=0 --ui_event_filters=-info "${targets[@]}" >&2)
}

# usage: copy_products DIRECTORY PREFIX LIB
# DIRECTORY stands for PREFIX, where the files are once they are installed. LIB is below it.
copy_products() {
  local to=$1 prefix=$2 lib=$3 module run_path=
  umask 022
  install -Ds "$built/frontend/shell" "$to/bin/minisql"
  for module in "${modules[@]}"; do
    install -Ds "$built/$module/server" "$to/bin/minisql-${module%_svc}-server"
  done
  install -Ds -m644 "$built/frontend/api/libminisql.so" "$to/$lib/libminisql.so.$version"
  install -Ds -m644 -t "$to/$lib" "$built/frontend/api/libminisql-grpc.so"
  # Never where the loader looks by itself: it would take SQLite's place for every program.
  install -Ds -m644 -t "$to/lib/minisql" "$built/clients/sqlite/lib/minisql/libsqlite3.so.0"
  ln -sf "libminisql.so.$version" "$to/$lib/libminisql.so.0"
  ln -sf libminisql.so.0 "$to/$lib/libminisql.so"
  install -D -m644 -t "$to/include" "$root"/frontend/api/minisql.{h,hpp}
  install -D -m644 -t "$to/share/minisql/proto" "$root"/proto/*.proto
  install -D -m644 -t "$to/share/man/man1" "$root/docs/minisql.1"
  install -D -m644 -t "$to/share/doc/minisql" "$root"/docs/*.md
  install -D -m644 -t "$to/share/doc/minisql/examples" "$root"/examples/*.{c,cc,py}

  # Elsewhere the loader would not find the library by itself.
  [[ $prefix == /usr ]] || run_path=" -Wl,-rpath,\${libdir}"
  mkdir -p "$to/$lib/pkgconfig"
  cat >"$to/$lib/pkgconfig/minisql.pc" <<END
prefix=${prefix// /\\ }
libdir=\${prefix}/$lib
includedir=\${prefix}/include
protodir=\${prefix}/share/minisql

Name: MiniSQL
Description: $summary
Version: $version
Cflags: -I\${includedir}
Libs: -L\${libdir}$run_path -lminisql
END
}
