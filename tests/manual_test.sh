#!/usr/bin/env bash
# manual_test.sh LAMINA: checks the README and the manual. Every line of lamina that they show must succeed,
# every relative link must resolve, and the whole must stay short.
set -euo pipefail
root=$(cd "$(dirname "${BASH_SOURCE[0]}")/.." && pwd)
lamina=$(realpath "$(command -v "$1")")
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
export LC_ALL=C.UTF-8 # Headings and word counts include Greek letters.

manual=("$root/README.md" "$root"/docs/*.md)
pages=("${manual[@]}" "$root"/examples/*/README.md)
word_limit=24000
status=0
ran=0

fail() {
  echo "$*"
  status=1
}

# The arguments of each line of lamina in a page's shell blocks. A launcher is dropped, as MPI is optional.
commands_of() {
  # shellcheck disable=SC2016  # The backquotes are Markdown's.
  sed -n '/^```sh/,/^```$/p' "$1" | sed -e ':join' -e '/\\$/{N;s/\\\n//;b join' -e '}' |
    sed -En 's/ +#.*//; s/^(mpirun -n [0-9]+ )?(build\/bin\/)?lamina //p'
}

prose_of() {
  # shellcheck disable=SC2016
  sed '/^```/,/^```$/d' "$1"
}

# The anchors that GitHub gives a page's headings.
anchors_of() {
  prose_of "$1" | sed -En '/^#+ /{s/^#+ //; s/[^[:alnum:] _-]//g; s/ /-/g; s/.*/\L&/p}'
}

# A page's lines run in order in one folder, so that one may read what an earlier one wrote.
run_commands() {
  local page=$1 folder arguments
  folder=$(mktemp -d -p "$work")
  if [[ $page == "$root"/examples/* ]]; then
    find "$(dirname "$page")" -maxdepth 1 -type f -exec ln -s -t "$folder" {} +
  else
    ln -s "$root/examples" "$root/jobs" "$folder"
  fi
  while read -ra arguments; do
    ran=$((ran + 1))
    (cd "$folder" && "$lamina" "${arguments[@]}") >"$work/log" 2>&1 </dev/null ||
      fail "${page#"$root"/}: lamina ${arguments[*]} failed: $(cat "$work/log")"
  done < <(commands_of "$page")
}

check_links() {
  local page=$1 link target
  while read -r link; do
    target=$(dirname "$page")/${link%%#*}
    [[ $link != \#* ]] || target=$page
    if [[ ! -e $target ]]; then
      fail "${page#"$root"/}: the link $link leads to no file"
    elif [[ $link == *\#* ]] && ! grep -qxF -- "${link#*#}" <(anchors_of "$target"); then
      fail "${page#"$root"/}: the link $link leads to no heading"
    fi
  done < <(prose_of "$page" | grep -o '\]([^)]*)' | sed -E 's/^..(.*).$/\1/; /^[a-z]+:/d')
}

for page in "${pages[@]}"; do
  check_links "$page"
  run_commands "$page"
done
((ran >= 20)) || fail "Only $ran lines of lamina were found."

words=$(cat "${manual[@]}" | wc -w)
((words < word_limit)) || fail "The manual has $words words, and must stay under $word_limit."
echo "$ran lines ran, and the manual has $words words."
exit $status
