#!/usr/bin/env bash
# Builds MiniSQL and installs it below a directory.
set -euo pipefail

root=$(dirname "$(dirname "$(realpath -s "${BASH_SOURCE[0]}")")")
# shellcheck source=tools/products.sh
source "$root/tools/products.sh"

prefix=
if [[ $# == 2 && $1 == --prefix ]]; then prefix=$2; fi
if [[ $# == 1 && $1 == --prefix=* ]]; then prefix=${1#*=}; fi
if [[ -z $prefix ]]; then
  echo "usage: ./dev install --prefix DIR" >&2
  exit 2
fi
# The shell leaves the tilde of --prefix=~/.local alone.
if [[ $prefix == \~/* ]]; then prefix=$HOME/${prefix:2}; fi
prefix=$(realpath -ms -- "$prefix")
if ! mkdir -p "$prefix" || [[ ! -w $prefix ]]; then
  echo "cannot write to $prefix; choose a prefix such as ~/.local, or use sudo" >&2
  exit 1
fi

build_products
copy_products "$prefix" "$prefix" lib
echo "Installed MiniSQL $version in $prefix. To use it from there:"
echo "  export PATH=\"$prefix/bin:\$PATH\" PKG_CONFIG_PATH=\"$prefix/lib/pkgconfig\""
