# shellcheck shell=bash disable=SC2154  # The lists of packages are in packages.sh.
# The builds of ./run matrix, each in a folder of its own.

# quick_tests NAME [CMAKE OPTIONS]: builds the command and the tests of the kernels, and runs them and a map.
quick_tests() {
  local folder=build-$1
  # Compiling takes most of the time, and half as long at -O1.
  configure release -B "$folder" -DCMAKE_CXX_FLAGS_RELEASE="-O1 -DNDEBUG" -DLAMINA_DEVICES=OFF "${@:2}"
  cmake --build "$folder" --parallel "$(job_count)" --target lamina_command test_kernels test_core
  "$folder/bin/test_kernels" --gtest_brief=1
  "$folder/bin/test_core" --gtest_brief=1
  "$folder/bin/lamina" selftest
  "$folder/bin/lamina" disaggregate examples/data/wisconsin_counties.geojson --count pop1990 --grid 128 \
    -o "$folder/out" --overwrite
}

matrix_gcc11() {
  require_packages "${build_packages[@]}" libgtest-dev libgmock-dev g++-11
  quick_tests gcc11 -DCMAKE_C_COMPILER=gcc-11 -DCMAKE_CXX_COMPILER=g++-11
}

matrix_clang() {
  require_packages "${build_packages[@]}" libgtest-dev libgmock-dev clang-19 libomp-19-dev
  quick_tests clang -DCMAKE_C_COMPILER=clang-19 -DCMAKE_CXX_COMPILER=clang++-19
}

matrix_conda() {
  if in_conda; then
    quick_tests conda
    return
  fi
  local tool prefix=$PWD/build-environment
  tool=$(command -v micromamba || command -v mamba || command -v conda) ||
    fail_with_needs "The conda build needs micromamba, mamba or conda on the PATH."
  [[ -d $prefix ]] || "$tool" env create --yes --quiet --prefix "$prefix" --file environment.yml
  "$tool" run --prefix "$prefix" ./run matrix conda
}

# Debian's hipcc reads C++20, but has no Kokkos to go with it.
matrix_hip() {
  require_packages hipcc libamdhip64-dev rocm-device-libs
  mkdir -p build-hip
  hipcc -std=c++20 -O1 --offload-arch=gfx90a -I . -I src -x hip -c tests/hip/bodies.hip -o build-hip/bodies.o
}
