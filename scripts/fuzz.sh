# shellcheck shell=bash
# Fuzzing the reader of delimited text, with libFuzzer and the sanitisers.

# fuzz_tables [LIBFUZZER OPTIONS]: the corpus, and any input that fails, stay in build-fuzz.
fuzz_tables() {
  local sources=(
    src/lamina/core/{messages,table/*}.cpp src/lamina/io/table/{table_layout,table_text,text_encoding,text_records}.cpp
  )
  mkdir -p build-fuzz/corpus
  clang++-19 -std=c++20 -O1 -g1 -fsanitize=fuzzer,address,undefined -fno-sanitize-recover=all -Isrc \
    "${sources[@]}" tests/fuzz/table_fuzzer.cpp -lfmt -o build-fuzz/table_fuzzer
  printf 'sep=;\r\nid;"a ""b""";c\r\n01;1.234,5;NA\r\n2;-9999;.\r\n' >build-fuzz/corpus/semicolons
  printf '\xef\xbb\xbfTitle\n\n \tx\ty\n1\t1e3\t"1,000"\n' >build-fuzz/corpus/tabs
  printf '\xff\xfex\0,\0y\0\n\0001\0,\0002\0\n\0' >build-fuzz/corpus/utf16
  build-fuzz/table_fuzzer -artifact_prefix=build-fuzz/ -max_total_time=60 -timeout=5 "$@" build-fuzz/corpus
}
