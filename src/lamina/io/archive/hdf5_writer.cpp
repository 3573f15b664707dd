#include <fcntl.h>
#include <fmt/format.h>
#include <sys/mman.h>
#include <unistd.h>

#include <algorithm>
#include <array>
#include <cerrno>
#include <cstdint>
#include <random>
#include <system_error>

#include "lamina/core/build_info.hpp"
#include "lamina/core/error.hpp"
#include "lamina/io/archive/hdf5_archive.hpp"
#include "lamina/io/archive/hdf5_support.hpp"

namespace lamina::io {
namespace {

/// An array up to this size lies in its header, under the header's checksum.
constexpr hsize_t most_compact_bytes = 32'768;
constexpr hsize_t chunk_bytes = 524'288;
/// More than the headers and the padding of one array take.
constexpr Index spare_bytes = 65'536;

/// A file under a temporary name, which is removed unless it is published.
class PendingFile {
 public:
  explicit PendingFile(std::filesystem::path target)
      : target_(std::move(target)),
        name_(fmt::format("{}.partial-{:08x}", target_.string(), std::random_device()())) {
    std::error_code ignored;
    if (std::filesystem::exists(target_, ignored) && !std::filesystem::is_regular_file(target_, ignored)) {
      throw OutputError(
          fmt::format("cannot write {}: it is not a plain file; give another path", target_.string()));
    }
    descriptor_ = ::open(name_.c_str(), O_RDWR | O_CREAT | O_EXCL | O_CLOEXEC, 0666);
    if (descriptor_ < 0) fail(errno);
  }
  ~PendingFile() {
    ::close(descriptor_);
    ::unlink(name_.c_str());
  }
  PendingFile(const PendingFile&) = delete;
  PendingFile& operator=(const PendingFile&) = delete;

  [[nodiscard]] const std::string& name() const { return name_; }

  void reserve(Index offset, Index bytes) const {
    const int cause = ::posix_fallocate(descriptor_, offset, bytes);
    if (!is_harmless(cause)) fail(cause);
  }

  /// Network file systems may report a full disk only here.
  void flush() const {
    if (::fsync(descriptor_) != 0 && !is_harmless(errno)) fail(errno);
  }

  void publish(Index bytes) const {
    if (::ftruncate(descriptor_, bytes) != 0) fail(errno);
    flush();
    if (::rename(name_.c_str(), target_.c_str()) != 0) fail(errno);
  }

  [[noreturn]] void fail(int cause) const {
    throw OutputError(
        fmt::format("cannot write {}: {}; give a path in a folder that is writable and has room",
                    target_.string(), cause == 0 ? "HDF5 failed" : std::generic_category().message(cause)));
  }

 private:
  static bool is_harmless(int cause) {
    return cause == 0 || cause == EINVAL || cause == ENOSYS || cause == ENOTSUP;
  }

  std::filesystem::path target_;
  std::string name_;
  int descriptor_ = -1;
};

hid_t narrowest_integer_type(std::span<const Index> values) {
  Index bits = 0;
  for (const Index value : values) bits |= value < 0 ? ~value : value;
  if (bits <= INT8_MAX) return H5T_STD_I8LE;
  if (bits <= INT16_MAX) return H5T_STD_I16LE;
  return bits <= INT32_MAX ? H5T_STD_I32LE : H5T_STD_I64LE;
}

/// HDF5 crashes at exit once it has failed to close a file. So room is claimed before HDF5 needs it, and a
/// full disk is met outside HDF5.
class Hdf5Writer final : public ArchiveWriter {
 public:
  explicit Hdf5Writer(const std::filesystem::path& path) : pending_(path) {
    pending_.reserve(0, spare_bytes);
    const hdf5::Handle access = hdf5::file_access();
    // The format of HDF5 1.10 has a checksum on all its metadata.
    check(H5Pset_libver_bounds(access, H5F_LIBVER_V110, H5F_LIBVER_V110));
    check(H5Pset_create_intermediate_group(links_, 1));
    file_ = owned(H5Fcreate(pending_.name().c_str(), H5F_ACC_TRUNC, H5P_DEFAULT, access));
  }

  /// Where claiming room guarantees nothing, an abandoned file still closes, into memory.
  ~Hdf5Writer() override {
    void* descriptor = nullptr;
    if (!file_.valid() || H5Fget_vfd_handle(file_, H5P_DEFAULT, &descriptor) < 0) return;
    if (const int sink = ::memfd_create("lamina", MFD_CLOEXEC); sink >= 0) {
      ::dup2(sink, *static_cast<int*>(descriptor));
      ::close(sink);
    }
  }

  void write_heading(ArchiveKind kind) {
    reserve(0);
    const std::string program = version();
    write_attribute("kind", hdf5::text_type(name_of(kind).size()), name_of(kind).data());
    write_attribute("lamina_version", hdf5::text_type(program.size()), program.data());
    write_attribute("format_version", H5T_STD_I64LE, &archive_format, H5T_NATIVE_INT64);
  }

  void write_reals(const std::string& name, std::span<const double> values, Index width) override {
    write_array(name, H5T_IEEE_F64LE, H5T_NATIVE_DOUBLE, values.data(), values.size(),
                std::max<Index>(width, 1));
  }

  void write_integers(const std::string& name, std::span<const Index> values) override {
    write_array(name, narrowest_integer_type(values), H5T_NATIVE_INT64, values.data(), values.size(), 1);
  }

  void write_texts(const std::string& name, std::span<const std::string> texts) override {
    std::size_t longest = 1;
    for (const std::string& text : texts) longest = std::max(longest, text.size());
    std::string padded;
    for (const std::string& text : texts) padded.append(text).append(longest - text.size(), '\0');
    const hdf5::Handle type = hdf5::text_type(longest);
    write_array(name, type, type, padded.data(), texts.size(), 1);
  }

  void write_parts(const std::string& name, const Parts& parts) override {
    const hid_t stored = parts.greatest ? narrowest_integer_type({&*parts.greatest, 1}) : H5T_IEEE_F64LE;
    const auto width = static_cast<hsize_t>(parts.width);
    hdf5::Handle array = create_array(name, stored, parts.size, width);
    const hdf5::Handle whole = owned(H5Dget_space(array));
    for (std::array<hsize_t, 2> start{}; static_cast<Index>(start[0] * width) < parts.size;) {
      const std::vector<double> part = parts.next();
      const std::array<hsize_t, 2> shape{part.size() / width, width};
      if (part.empty()) continue;
      check(H5Sselect_hyperslab(whole, H5S_SELECT_SET, start.data(), nullptr, shape.data(), nullptr));
      const hdf5::Handle held = owned(H5Screate_simple(width > 1 ? 2 : 1, shape.data(), nullptr));
      check(H5Dwrite(array, H5T_NATIVE_DOUBLE, held, whole, H5P_DEFAULT, part.data()));
      start[0] += shape[0];
    }
    check(array.close());
  }

  void finish() {
    check(H5Fflush(file_, H5F_SCOPE_LOCAL));
    pending_.flush();
    check(file_.close());
    // Only the closed file knows where it ends, and so how much of the claimed room to give back.
    haddr_t end = 0;
    check(H5Fget_eoa(owned(H5Fopen(pending_.name().c_str(), H5F_ACC_RDONLY, hdf5::file_access())), &end));
    pending_.publish(static_cast<Index>(end));
  }

 private:
  void check(hid_t status) const {
    if (status < 0) pending_.fail(errno);
  }

  [[nodiscard]] hdf5::Handle owned(hid_t id) const {
    check(id);
    return hdf5::Handle(id);
  }

  [[nodiscard]] Index extent() const {
    hsize_t bytes = 0;
    check(H5Fget_filesize(file_, &bytes));
    return static_cast<Index>(bytes);
  }

  /// Also clears errno, so that a failure of HDF5 is not put down to an earlier cause.
  void reserve(hsize_t bytes) const {
    pending_.reserve(extent(), static_cast<Index>(bytes + bytes / 1024) + spare_bytes);
    errno = 0;
  }

  void write_attribute(const char* name, hid_t stored, const void* value, hid_t held = -1) {
    const hdf5::Handle space = owned(H5Screate(H5S_SCALAR));
    const hdf5::Handle attribute = owned(H5Acreate2(file_, name, stored, space, H5P_DEFAULT, H5P_DEFAULT));
    check(H5Awrite(attribute, held < 0 ? stored : held, value));
  }

  void write_array(const std::string& name, hid_t stored, hid_t held, const void* values, hsize_t count,
                   hsize_t width) {
    hdf5::Handle array = create_array(name, stored, count, width);
    if (count > 0) check(H5Dwrite(array, held, H5S_ALL, H5S_ALL, H5P_DEFAULT, values));
    check(array.close());
  }

  [[nodiscard]] hdf5::Handle create_array(const std::string& name, hid_t stored, hsize_t count,
                                          hsize_t width) {
    const int rank = width > 1 ? 2 : 1;
    const std::array shape{count / width, width};
    const hsize_t row_bytes = width * H5Tget_size(stored);
    const hsize_t bytes = shape[0] * row_bytes;
    const hdf5::Handle layout = owned(H5Pcreate(H5P_DATASET_CREATE));
    check(H5Pset_obj_track_times(layout, false));
    std::array chunk = shape;
    if (bytes > most_compact_bytes) {
      const hsize_t chunks = (bytes + chunk_bytes - 1) / chunk_bytes;
      chunk[0] = (shape[0] + chunks - 1) / chunks;
      check(H5Pset_chunk(layout, rank, chunk.data()));
      check(H5Pset_fletcher32(layout));
    } else {
      check(H5Pset_layout(layout, H5D_COMPACT));
    }
    reserve(bytes + chunk[0] * row_bytes);
    const hdf5::Handle space = owned(H5Screate_simple(rank, shape.data(), nullptr));
    return owned(H5Dcreate2(file_, name.c_str(), stored, space, links_, layout, H5P_DEFAULT));
  }

  hdf5::Silence silence_;
  PendingFile pending_;
  hdf5::Handle links_{H5Pcreate(H5P_LINK_CREATE)};
  hdf5::Handle file_;
};

}  // namespace

void write_archive(const std::filesystem::path& path, ArchiveKind kind,
                   const std::function<void(ArchiveWriter&)>& fill) {
  Hdf5Writer writer(path);
  writer.write_heading(kind);
  fill(writer);
  writer.finish();
}

void require_writable_archive(const std::filesystem::path& path) {
  PendingFile(path).reserve(0, spare_bytes);
}

}  // namespace lamina::io
