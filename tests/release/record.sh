#!/usr/bin/env bash
# record.sh LAMINA: writes stored/ and expected/ with that command, which must be built from 7132d1a.
set -euo pipefail
shopt -s nullglob
lamina=$(realpath "$1")
here=$(dirname "$(realpath "$0")")
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
cd "$work"
ln -s "$here/inputs" "$here/../../examples" .
mkdir expected stored
cases=$(<"$here/cases.txt")

# A second name keeps the checkpoint after the run removes it, and the cut tears it as a kill would.
keep_checkpoint() {
  local name=$1 file=${1#resume_}.checkpoint pid
  shift
  mkdir "stored/$name"
  for _ in {1..20}; do
    rm -rf out
    "$lamina" "$@" --quiet &
    pid=$!
    # A search records nothing in its first two seconds.
    until [[ -d out || ! -d /proc/$pid ]]; do :; done
    sleep 0.005
    kill -STOP "$pid" && sleep 2.1 && kill -CONT "$pid"
    until [[ -f out/$file || ! -d /proc/$pid ]]; do :; done
    ln "out/$file" "stored/$name/$file" || true
    wait "$pid"
    [[ -f stored/$name/$file ]] && break
  done
  truncate -s $(($(stat -c %s "stored/$name/$file") * 3 / 4)) "stored/$name/$file"
  rm -rf out
  cp -r "stored/$name" out
}

while read -r name _ line; do
  [[ -z $name || $name == '#' ]] && continue
  read -ra words <<<"$line --backend cpu -o out"
  case $name in
    plan) "$lamina" "${words[@]}" >/dev/null && rm -r out ;;
    resume_*) keep_checkpoint "$name" "${words[@]}" ;;
  esac
  "$lamina" "${words[@]}" >/dev/null
  # Only models that a later case opens are kept.
  [[ $cases == *"expected/$name/model.h5"* ]] || rm -f out/model.h5
  rm out/report.html
  for raster in out/*.tif; do
    gdal_translate -q -co COMPRESS=DEFLATE "$raster" small.tif && mv small.tif "$raster"
  done
  if [[ -f out/contours.gpkg ]]; then
    ogr2ogr out/contours.csv out/contours.gpkg && rm out/contours.gpkg
  fi
  mv out "expected/$name"
  sed -i '/"command_line"/s|: ".*"|: ""|' "expected/$name/summary.json"
done <<<"$cases"

for command in map fit classify predict unfold invert sweep info selftest; do
  echo "$command $("$lamina" "$command" --help | grep -oE '^ +(-[a-z], *)?--[a-z-]+(, *-[a-z]\>)?' | tr , ' ' | xargs)"
done >expected/options.txt

rm -rf "${here:?}/expected" "${here:?}/stored"
mv expected stored "$here"
