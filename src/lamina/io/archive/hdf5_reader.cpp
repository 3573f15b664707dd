#include <fmt/format.h>

#include <fstream>
#include <set>

#include "lamina/core/error.hpp"
#include "lamina/io/archive/hdf5_archive.hpp"
#include "lamina/io/archive/hdf5_support.hpp"
#include "lamina/io/local_file.hpp"

namespace lamina::io {
namespace {

std::string without_padding(std::string_view text) {
  return std::string(text.substr(0, text.find_last_not_of('\0') + 1));
}

bool is_of_class(hid_t type, H5T_class_t wanted) {
  return H5Tget_class(type) == wanted && H5Tis_variable_str(type) == 0;
}

/// Whether all of an array is in this file, behind no filter but the checksum.
bool is_stored_plainly(hid_t array) {
  const hdf5::Handle creation(H5Dget_create_plist(array));
  const H5D_layout_t layout = H5Pget_layout(creation);
  if (layout != H5D_COMPACT && layout != H5D_CONTIGUOUS && layout != H5D_CHUNKED) return false;
  const int filters = H5Pget_nfilters(creation);
  return H5Pget_external_count(creation) == 0 &&
         (filters == 0 || (filters == 1 && H5Pget_filter2(creation, 0, nullptr, nullptr, nullptr, 0, nullptr,
                                                          nullptr) == H5Z_FILTER_FLETCHER32));
}

class Hdf5Reader final : public ArchiveReader {
 public:
  Hdf5Reader(const std::filesystem::path& path, ArchiveKind kind) : label_(path.string()), kind_(kind) {
    const std::string local = local_file(path);
    require_signature(local);
    file_ = hdf5::Handle(H5Fopen(local.c_str(), H5F_ACC_RDONLY, hdf5::file_access()));
    if (!file_.valid() || H5Fget_filesize(file_, &file_bytes_) < 0) refuse("HDF5 cannot open it");
    check_heading();
    list_names();
  }

  [[nodiscard]] bool has(const std::string& name) const override { return names_.contains(name); }
  [[nodiscard]] Index size(const std::string& name) const override { return open(name).count; }

  void read_reals(const std::string& name, std::span<double> values) const override {
    read(open(name, H5T_FLOAT, std::ssize(values)), H5T_NATIVE_DOUBLE, values.data());
  }

  void read_integers(const std::string& name, std::span<Index> values) const override {
    read(open(name, H5T_INTEGER, std::ssize(values)), H5T_NATIVE_INT64, values.data());
  }

  void read_texts(const std::string& name, std::span<std::string> texts) const override {
    const Array array = open(name, H5T_STRING, std::ssize(texts));
    const std::size_t width = H5Tget_size(array.type);
    std::string padded(texts.size() * width, '\0');
    read(array, array.type, padded.data());
    for (std::size_t i = 0; i < texts.size(); ++i) {
      texts[i] = without_padding(std::string_view(padded).substr(i * width, width));
    }
  }

  [[noreturn]] void refuse(std::string_view detail) const override {
    throw InputError(fmt::format(
        "{}: this {} is truncated or damaged ({}); copy it again, or {}", label_, name_of(kind_), detail,
        kind_ == ArchiveKind::model ? "repeat the fit" : "delete it to have it made anew"));
  }

 private:
  struct Array {
    std::string name;
    hdf5::Handle id;
    hdf5::Handle type;
    Index count = 0;
  };

  [[noreturn]] void refuse_as_other(std::string_view what) const {
    throw InputError(fmt::format("{}: this is {}, not a lamina {}; {}", label_, what, name_of(kind_),
                                 kind_ == ArchiveKind::model
                                     ? "give the model.h5 that a fit or a map wrote"
                                     : "give a plan, or a path where there is no file yet"));
  }

  void require_signature(const std::string& local) const {
    std::error_code ignored;
    if (!std::filesystem::is_regular_file(local, ignored)) refuse_as_other("a folder or a special file");
    std::ifstream file(local, std::ios::binary);
    if (!file) throw InputError(fmt::format("{}: cannot be read; check that you may read it", label_));
    constexpr std::string_view signature = "\x89HDF\r\n\x1a\n";
    std::string start(signature.size(), '\0');
    file.read(start.data(), std::ssize(start));
    start.resize(file.gcount());
    if (start.empty()) refuse("it is empty");
    if (!signature.starts_with(start)) refuse_as_other("some other kind of file");
  }

  /// Invalid unless the root has this attribute, with one value of this class.
  [[nodiscard]] hdf5::Handle attribute(const char* name, H5T_class_t wanted) const {
    if (H5Aexists(file_, name) < 0) refuse("its attributes cannot be read");
    hdf5::Handle found(H5Aopen(file_, name, H5P_DEFAULT));
    const bool fits = found.valid() && is_of_class(hdf5::Handle(H5Aget_type(found)), wanted) &&
                      H5Sget_simple_extent_npoints(hdf5::Handle(H5Aget_space(found))) == 1;
    return fits ? std::move(found) : hdf5::Handle();
  }

  [[nodiscard]] std::string stated_kind() const {
    const hdf5::Handle found = attribute("kind", H5T_STRING);
    if (!found.valid()) return "";
    const hdf5::Handle type(H5Aget_type(found));
    if (H5Tget_size(type) > file_bytes_) return "";
    std::string text(H5Tget_size(type), '\0');
    return H5Aread(found, type, text.data()) < 0 ? "" : without_padding(text);
  }

  void check_heading() const {
    const std::string kind = stated_kind();
    const hdf5::Handle version = attribute("format_version", H5T_INTEGER);
    if (!version.valid() || (kind != "model" && kind != "plan")) refuse_as_other("some other HDF5 file");
    if (kind != name_of(kind_)) refuse_as_other("a " + kind);
    Index format = 0;
    if (H5Aread(version, H5T_NATIVE_INT64, &format) < 0 || format < 1) refuse("it has no format version");
    if (format > archive_format) {
      throw InputError(
          fmt::format("{}: this {} has format version {}, and this lamina reads up to {}; use a newer lamina",
                      label_, kind, format, archive_format));
    }
  }

  /// Only hard links are let through, so that no name leads to another file.
  void list_names() {
    const auto note = [](hid_t, const char* name, const H5L_info_t* link, void* names) noexcept -> herr_t {
      if (link->type != H5L_TYPE_HARD) return 1;
      static_cast<std::set<std::string>*>(names)->emplace(name);
      return 0;
    };
    const herr_t status = H5Lvisit(file_, H5_INDEX_NAME, H5_ITER_NATIVE, note, &names_);
    if (status != 0) refuse(status > 0 ? "it holds a link" : "its contents cannot be listed");
  }

  [[nodiscard]] Array open(const std::string& name) const {
    if (!has(name)) refuse(name + " is missing");
    Array array{.name = name, .id = hdf5::Handle(H5Dopen2(file_, name.c_str(), H5P_DEFAULT))};
    if (!array.id.valid()) refuse(name + " cannot be opened");
    if (!is_stored_plainly(array.id)) refuse(name + " is compressed or stored elsewhere");
    array.type = hdf5::Handle(H5Dget_type(array.id));
    array.count = H5Sget_simple_extent_npoints(hdf5::Handle(H5Dget_space(array.id)));
    const hsize_t entry_bytes = H5Tget_size(array.type);
    const hsize_t stored_bytes = std::min(H5Dget_storage_size(array.id), file_bytes_);
    if (array.count < 0 || entry_bytes == 0 ||
        static_cast<hsize_t>(array.count) > stored_bytes / entry_bytes) {
      refuse(name + " is larger than what is stored of it");
    }
    return array;
  }

  [[nodiscard]] Array open(const std::string& name, H5T_class_t wanted, Index count) const {
    Array array = open(name);
    if (!is_of_class(array.type, wanted)) refuse(name + " has the wrong type");
    if (array.count != count) refuse(fmt::format("{} has {} entries, not {}", name, array.count, count));
    return array;
  }

  void read(const Array& array, hid_t held, void* values) const {
    if (array.count > 0 && H5Dread(array.id, held, H5S_ALL, H5S_ALL, H5P_DEFAULT, values) < 0) {
      refuse(array.name + " fails its checksum or cannot be read");
    }
  }

  hdf5::Silence silence_;
  std::string label_;
  ArchiveKind kind_;
  hdf5::Handle file_;
  hsize_t file_bytes_ = 0;
  std::set<std::string> names_;
};

}  // namespace

std::unique_ptr<const ArchiveReader> open_archive(const std::filesystem::path& path, ArchiveKind kind) {
  return std::make_unique<Hdf5Reader>(path, kind);
}

}  // namespace lamina::io
