#pragma once

#include <hdf5.h>

#include <exception>
#include <utility>

namespace lamina::io::hdf5 {

/// Owns an identifier of any class, which is negative if the call that made it failed.
class Handle {
 public:
  Handle() = default;
  explicit Handle(hid_t id) : id_(id) {}
  Handle(Handle&& other) noexcept : id_(std::exchange(other.id_, -1)) {}
  Handle& operator=(Handle&& other) noexcept {
    std::swap(id_, other.id_);
    return *this;
  }
  ~Handle() { close(); }

  operator hid_t() const { return id_; }
  [[nodiscard]] bool valid() const { return id_ >= 0; }
  herr_t close() { return valid() ? H5Idec_ref(std::exchange(id_, -1)) : 0; }

 private:
  hid_t id_ = -1;
};

/// Keeps HDF5 from printing its errors for as long as it lives, and for good if an exception ends it: HDF5
/// leaks a little on a damaged file, and would complain of that at exit.
class Silence {
 public:
  Silence() {
    H5Eget_auto2(H5E_DEFAULT, &printer_, &argument_);
    H5Eset_auto2(H5E_DEFAULT, nullptr, nullptr);
  }
  ~Silence() {
    if (std::uncaught_exceptions() == 0) H5Eset_auto2(H5E_DEFAULT, printer_, argument_);
  }
  Silence(const Silence&) = delete;
  Silence& operator=(const Silence&) = delete;

 private:
  H5E_auto2_t printer_ = nullptr;
  void* argument_ = nullptr;
};

/// Plain POSIX access without locks, which parallel file systems often lack. A file never changes once it has
/// its name, so none are needed.
[[nodiscard]] inline Handle file_access() {
  Handle access(H5Pcreate(H5P_FILE_ACCESS));
  H5Pset_fapl_sec2(access);
  // Each chunk is visited once, and a write should fail in the call that asked for it.
  H5Pset_cache(access, 0, 1, 0, 1);
#if H5_VERSION_GE(1, 12, 1) || (H5_VERS_MINOR == 10 && H5_VERS_RELEASE >= 7)
  H5Pset_file_locking(access, false, true);
#endif
  return access;
}

/// UTF-8, padded with zeros. Unlike texts of variable length, these come under the checksums.
[[nodiscard]] inline Handle text_type(std::size_t bytes) {
  Handle type(H5Tcopy(H5T_C_S1));
  H5Tset_size(type, bytes);
  H5Tset_cset(type, H5T_CSET_UTF8);
  H5Tset_strpad(type, H5T_STR_NULLPAD);
  return type;
}

}  // namespace lamina::io::hdf5
