# shellcheck shell=bash
# Fuzzing the reader of delimited text, with libFuzzer and the sanitisers.

# fuzz_tables [LIBFUZZER OPTIONS]: the corpus, and any input that fails, stay in build-fuzz.
fuzz_tables() {
  local sources=(
    src/lamina/core/{messages,table/*}.cpp src/lamina/io/table/{table_layout,table_text,text_encoding,text_records}.cpp
    src/lamina/geo/join.cpp
  )
  mkdir -p build-fuzz/corpus
  clang++-19 -std=c++20 -O1 -g1 -fsanitize=fuzzer,address,undefined -fno-sanitize-recover=all -Isrc \
    "${sources[@]}" tests/fuzz/table_fuzzer.cpp -lfmt -o build-fuzz/table_fuzzer
  printf 'sep=;\r\nid;"a ""b""";c\r\n01;1.234,5;NA\r\n2;-9999;.\r\n' >build-fuzz/corpus/semicolons
  printf '\xef\xbb\xbfTitle\n\n \tx\ty\n1\t1e3\t"1,000"\n' >build-fuzz/corpus/tabs
  printf '\xff\xfex\0,\0y\0\n\0001\0,\0002\0\n\0' >build-fuzz/corpus/utf16
  printf 'Group,Size\nid,v\nname,(m)\n1,"\x241,200"\n2,5 p\n3,<5\n4,9+\nTotal,1214\nSource: x\n' >build-fuzz/corpus/marks
  printf 'id,v\n1,2\n2,4\n3,9\nMean,5\nSD,3.6\nMin,2\nMax,9\n' >build-fuzz/corpus/statistics
  printf 'a,id\\t\tv\nA,1\t: c\nB,2\t3.5%%\n' >build-fuzz/corpus/packed
  printf 'id,b,v\n1,2,0500000US01002\nÉ,я,e-Я\n' >build-fuzz/corpus/keys
  build-fuzz/table_fuzzer -artifact_prefix=build-fuzz/ -max_total_time=60 -timeout=5 "$@" build-fuzz/corpus
}
