#!/usr/bin/env bash
# manual_test.sh LAMINA: runs each line of lamina that the README and the manual show. A line on files that
# ship must succeed. One on a reader's own files must get as far as missing them.
set -euo pipefail
root=$(cd "$(dirname "${BASH_SOURCE[0]}")/.." && pwd)
lamina=$1
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT

status=0
ran=0
# shellcheck disable=SC2016  # The backquotes are Markdown's.
while read -ra words; do
  rm -rf "$work/line"
  mkdir "$work/line"
  cd "$work/line"
  ln -s "$root/examples" "$root/jobs" "$root"/examples/invert/*.{csv,toml} .
  if "$lamina" "${words[@]:1}" >/dev/null 2>errors </dev/null; then
    ran=$((ran + 1))
  elif [[ ${words[1]} != selftest ]] && { [[ -e ${words[2]} || ${words[2]} == examples/* ]] || ! grep -qF -- "${words[2]}" errors; }; then
    echo "${words[*]}: $(cat errors)"
    status=1
  fi
done < <(sed -n '/^```sh/,/^```$/{s/ *#.*//;/^\(build\/bin\/\)\?lamina /p}' "$root/README.md" "$root"/docs/*.md | sort -u)
echo "$ran lines ran to the end."
((ran >= 11)) && exit $status
