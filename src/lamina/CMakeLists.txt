lamina_module(core core PUBLIC lamina_kernels PRIVATE lamina_random123)
target_compile_definitions(lamina_core PRIVATE LAMINA_VERSION="${PROJECT_VERSION}"
  LAMINA_MPI_STATUS="$<IF:$<TARGET_EXISTS:lamina_parallel>,built,not built>")
if(LAMINA_WITH_MPI AND MPI_CXX_FOUND)
  lamina_module(parallel parallel PUBLIC lamina_core MPI::MPI_CXX)
  target_compile_definitions(lamina_parallel INTERFACE LAMINA_HAVE_MPI)
endif()
lamina_module(quadrature quadrature PUBLIC lamina_core)
lamina_module(thinplate thinplate PUBLIC lamina_quadrature)
lamina_module(smoothing smoothing PUBLIC lamina_core Eigen3::Eigen PRIVATE Boost::headers lamina_cholmod)
lamina_module(constraints constraints PUBLIC lamina_smoothing)
lamina_module(surface surface PUBLIC lamina_thinplate lamina_constraints PRIVATE Boost::headers)
lamina_module(bspline bspline PUBLIC lamina_constraints PRIVATE Boost::headers)
lamina_module(stereology stereology PUBLIC lamina_bspline PRIVATE Boost::headers)
lamina_module(inverse inverse PUBLIC lamina_stereology)
lamina_module(selftest selftest PUBLIC lamina_surface)

# The numerical core, which needs no GDAL.
add_library(lamina_lamina INTERFACE)
add_library(lamina::lamina ALIAS lamina_lamina)
target_link_libraries(lamina_lamina INTERFACE lamina_surface lamina_inverse)

if(LAMINA_BUILD_COMMAND)
  lamina_module(geo geo PUBLIC lamina_surface PRIVATE GDAL::GDAL)
  lamina_module(io io PUBLIC lamina_geo lamina_inverse
    PRIVATE GDAL::GDAL HDF5::HDF5 Iconv::Iconv ZLIB::ZLIB nlohmann_json::nlohmann_json tomlplusplus::tomlplusplus)
  lamina_module(studies studies PUBLIC lamina_io PRIVATE GDAL::GDAL)
  lamina_module(report report PUBLIC lamina_io lamina_studies PRIVATE GDAL::GDAL)
endif()
