#!/usr/bin/env bash
# package_test.sh install|deb BUILD, headers BUILD COMPILER, or fetch: uses lamina as a package, outside the checkout.
set -euo pipefail
root=$(cd "$(dirname "${BASH_SOURCE[0]}")/.." && pwd)
build=$(realpath "${2:-.}")
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
cd "$work"

map_with() {
  "$1/bin/lamina" map "$1/share/doc/lamina/examples/data/wisconsin_counties.geojson" --value poverty1990 --grid 128 -o out
  grep -q '"n": 72' out/summary.json
}

# The example checks its own result.
build_user_project() {
  mkdir user
  cp "$root/tests/package/CMakeLists.txt" "$root"/examples/*.cpp user
  cmake -S user -B user/build -G Ninja --log-level=WARNING "$@"
  cmake --build user/build --target map_regions
  user/build/map_regions
}

case $1 in
  install)
    cmake --install "$build" --prefix "$work/first" >/dev/null
    mv first moved
    map_with moved
    grep -q '^\.SS lamina unfold' moved/share/man/man1/lamina.1
    # shellcheck source=/dev/null
    source moved/share/bash-completion/completions/lamina
    COMP_WORDS=(lamina map --exp) COMP_CWORD=2 && _lamina
    [[ ${COMPREPLY[*]} == --expected ]]
    COMP_WORDS=(lamina map --kind t) COMP_CWORD=3 && _lamina
    [[ ${COMPREPLY[*]} == total ]]
    # The core alone must not ask for GDAL.
    build_user_project -DCMAKE_PREFIX_PATH="$work/moved" -DCMAKE_DISABLE_FIND_PACKAGE_GDAL=ON
    cmake user/build -DCMAKE_DISABLE_FIND_PACKAGE_GDAL=OFF -DCOMPONENTS=workflows --log-level=WARNING
    cmake --build user/build --target map_file
    counties=$root/examples/data/wisconsin_counties.geojson
    user/build/map_file "$counties" poverty1990 surface.tif
    moved/bin/lamina map "$counties" --value poverty1990 -o same
    cmp surface.tif same/surface.tif
    ;;
  headers)
    # Each public header compiles alone, from an installation that holds no other.
    cmake --install "$build" --prefix "$work/tree" >/dev/null
    read -ra flags <<<"$3"
    find tree/include -name '*.hpp' ! -path '*/internal/*' -print0 |
      xargs -0 -n 1 -P 2 "${flags[@]}" -std=c++20 -fsyntax-only -w -Itree/include -Itree/include/lamina/internal -x c++
    ;;
  deb)
    command -v dpkg-shlibdeps >/dev/null || { echo "Skipped: dpkg-dev is not installed" && exit 77; }
    if [[ -n ${CONDA_PREFIX:-} ]] && grep -qF "$CONDA_PREFIX" "$build/CMakeCache.txt"; then
      echo "Skipped: a Debian package needs Debian's libraries" && exit 77
    fi
    cpack --config "$build/CPackConfig.cmake" -B "$work"
    dpkg-deb --field lamina_*.deb Depends | grep -q libgdal
    dpkg-deb --extract lamina_*.deb tree
    map_with tree/usr
    ;;
  fetch)
    build_user_project -DLAMINA_URL="file://$root" -DLAMINA_CUDA=OFF -DLAMINA_KOKKOS=OFF -DLAMINA_WITH_MPI=OFF \
      -DCMAKE_DISABLE_FIND_PACKAGE_GDAL=ON -DCMAKE_DISABLE_FIND_PACKAGE_MPI=ON
    ;;
  *) exit 2 ;;
esac
