#!/usr/bin/env bash
# Installs what is missing on Debian 12, and says so first. Silent when nothing is.
#
# usage: setup.sh [build] [test] [lint]
set -euo pipefail

# To build everything.
build_packages=(
  bazel-bootstrap bazel-platforms bazel-rules-cc bazel-rules-java bazel-rules-proto bazel-skylib
  clang-19 lld-19 llvm-19 libclang-rt-19-dev g++ git pkgconf python3 dpkg-dev
  libabsl-dev libcli11-dev libedit-dev libfmt-dev libsodium-dev libuchardet-dev libxxhash-dev
  libgrpc++-dev libprotobuf-dev protobuf-compiler protobuf-compiler-grpc
  libc-ares-dev libre2-dev libssl-dev zlib1g-dev
  libgmock-dev libgtest-dev librapidcheck-dev python3-grpcio python3-protobuf
  liblmdb-dev libsqlite3-dev sqlite3
)
# Programs that were written for SQLite, to run on MiniSQL's library.
test_packages=(
  gunicorn libdbd-sqlite3-perl php-cli php-sqlite3 python3-django python3-pandas python3-pytest
  python3-sqlalchemy ruby ruby-sqlite3
)
lint_packages=(clang-format-19 clang-tidy-19 flake8 mypy shellcheck)
# Debian 12 has neither of these.
npm_packages=(@bazel/buildifier@8.2.1 @bufbuild/buf@1.76.0)
npm_prefix=${XDG_CACHE_HOME:-$HOME/.cache}/minisql/npm

install_debian_packages() {
  local installed missing as_root=()
  if ! command -v dpkg-query >/dev/null; then
    echo "This is not Debian, so nothing is installed for you. MiniSQL needs: $*" >&2
    return
  fi
  installed=$(dpkg-query --show --showformat='${db:Status-Status} ${Package}\n' |
    sed -n 's/^installed //p')
  mapfile -t missing < <(printf '%s\n' "$@" | grep -vxFf <(echo "$installed"))
  ((${#missing[@]} > 0)) || return 0

  if ((EUID != 0)); then
    if ! command -v sudo >/dev/null; then
      echo "Packages are missing, and so is sudo. As root, run:" >&2
      echo "  apt-get update && apt-get install ${missing[*]}" >&2
      exit 1
    fi
    as_root=(sudo)
  fi
  echo "Installing with ${as_root[*]:+sudo }apt-get: ${missing[*]}" >&2
  # Standard input may hold the SQL that `./dev shell` is about to run.
  "${as_root[@]}" apt-get update -qq </dev/null >&2
  "${as_root[@]}" env DEBIAN_FRONTEND=noninteractive \
    apt-get install -y --no-install-recommends "${missing[@]}" </dev/null >&2
}

install_npm_packages() {
  local stamp=$npm_prefix/installed
  [[ -f $stamp && $(<"$stamp") == "$*" ]] && return
  echo "Installing with npm, into $npm_prefix: $*" >&2
  mkdir -p "$npm_prefix"
  npm install --prefix "$npm_prefix" --no-audit --no-fund --loglevel=error "$@" </dev/null >&2
  echo "$*" >"$stamp"
}

for group in "$@"; do
  case $group in
    build) install_debian_packages "${build_packages[@]}" ;;
    test) install_debian_packages "${test_packages[@]}" ;;
    lint)
      # Node from elsewhere brings its own npm, and conflicts with Debian's.
      command -v npm >/dev/null || lint_packages+=(npm ca-certificates)
      install_debian_packages "${lint_packages[@]}"
      install_npm_packages "${npm_packages[@]}"
      ;;
    *)
      echo "usage: setup.sh [build] [test] [lint]" >&2
      exit 2
      ;;
  esac
done
