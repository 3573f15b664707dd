#include "lamina/report/draw/image.hpp"

#include <cpl_string.h>
#include <cpl_vsi.h>
#include <fmt/format.h>
#include <gdal_frmts.h>

#include <array>
#include <mutex>

#include "lamina/core/error.hpp"
#include "lamina/geo/gdal_support.hpp"

namespace lamina::report {

std::string png_data_uri(std::span<const std::uint8_t> pixels, Index width, std::span<const Colour> palette) {
  const GdalGuard guard;
  static std::once_flag once;
  std::call_once(once, GDALRegister_PNG);
  const auto check = [&](bool succeeded) {
    if (!succeeded) throw OutputError("cannot make a picture for the report: " + guard.last_error());
  };

  const auto columns = static_cast<int>(width);
  const auto rows = static_cast<int>(std::ssize(pixels) / width);
  const DatasetHandle source(GDALCreate(GDALGetDriverByName("MEM"), "", columns, rows, 1, GDT_Byte, nullptr));
  check(source != nullptr);
  GDALRasterBandH band = GDALGetRasterBand(source.get(), 1);
  check(GDALRasterIO(band, GF_Write, 0, 0, columns, rows, const_cast<std::uint8_t*>(pixels.data()), columns,
                     rows, GDT_Byte, 0, 0) == CE_None);
  const GdalHandle<GDALColorTableH, GDALDestroyColorTable> colours(GDALCreateColorTable(GPI_RGB));
  for (int i = 0; const Colour& colour : palette) {
    const GDALColorEntry entry{colour.red, colour.green, colour.blue, colour.alpha};
    GDALSetColorEntry(colours.get(), i++, &entry);
  }
  check(GDALSetRasterColorTable(band, colours.get()) == CE_None);

  const std::string name = fmt::format("/vsimem/lamina-{}.png", source.get());
  const std::array<const char*, 2> options{"ZLEVEL=3", nullptr};
  DatasetHandle copy(GDALCreateCopy(GDALGetDriverByName("PNG"), name.c_str(), source.get(), FALSE,
                                    options.data(), nullptr, nullptr));
  const bool written = copy != nullptr;
  copy.reset();
  vsi_l_offset size = 0;
  const GdalHandle<GByte*, VSIFree> bytes(VSIGetMemFileBuffer(name.c_str(), &size, TRUE));
  check(written && bytes != nullptr);
  const GdalHandle<char*, VSIFree> text(CPLBase64Encode(static_cast<int>(size), bytes.get()));
  return std::string("data:image/png;base64,") + text.get();
}

}  // namespace lamina::report
