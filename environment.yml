# All that lamina needs to build and test without root: conda env create -f environment.yml; conda activate lamina
name: lamina
channels:
  - conda-forge
  - nodefaults
dependencies:
  - c-compiler
  - cxx-compiler
  - cmake >=3.25
  - ninja
  - pkg-config
  - libopenblas * *openmp*
  - openblas
  - eigen
  - suitesparse
  - libboost-headers
  - fmt
  - openmpi
  - zlib
  - libiconv
  - libgdal-core
  - libgdal-netcdf
  - hdf5
  - cli11
  - nlohmann_json
  - tomlplusplus
  - gtest
  - gmock
