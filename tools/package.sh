#!/usr/bin/env bash
# Builds the Debian package into the working directory, and prints its path.
set -euo pipefail

root=$(dirname "$(dirname "$(realpath -s "${BASH_SOURCE[0]}")")")
# shellcheck source=tools/products.sh
source "$root/tools/products.sh"

if (($# > 0)); then
  echo "usage: ./dev package" >&2
  exit 2
fi
build_products

work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
tree=$work/debian/minisql
architecture=$(dpkg --print-architecture)
lib=lib/$(dpkg-architecture -qDEB_HOST_MULTIARCH)
copy_products "$tree/usr" /usr "$lib"
gzip -9n "$tree/usr/share/man/man1/minisql.1"

mkdir "$tree/DEBIAN"
echo "libminisql 0 minisql (>= $version)" >"$tree/DEBIAN/shlibs"
echo "activate-noawait ldconfig" >"$tree/DEBIAN/triggers"
# dpkg-shlibdeps insists on this file, and needs nothing from it.
touch "$work/debian/control"
depends=$(cd "$work" && dpkg-shlibdeps --warnings=0 -O "$tree"/usr/bin/* \
  "$tree/usr/$lib"/libminisql{".so.$version",-grpc.so})
cat >"$tree/DEBIAN/control" <<END
Package: minisql
Version: $version
Architecture: $architecture
Maintainer: The MiniSQL project <minisql@localhost>
Installed-Size: $(du -sk "$tree/usr" | cut -f1)
Depends: ${depends#shlibs:Depends=}
Section: database
Priority: optional
Description: $summary
 The shell, the four servers, the library with its C and C++ headers,
 a libsqlite3 for programs that were written for SQLite,
 and the protocol files for clients in other languages.
END

package=$PWD/minisql_${version}_$architecture.deb
dpkg-deb --root-owner-group -Zzstd --build "$tree" "$package" >/dev/null
echo "$package"
