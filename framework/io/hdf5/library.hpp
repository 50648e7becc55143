// libhdf5's objects and attributes, with its failures as Error.
#pragma once

#include <hdf5.h>

#include <mutex>
#include <string>
#include <utility>
#include <vector>

#include "irls/base/core.hpp"
#include "irls/base/error.hpp"

namespace irls::files::hdf5 {

/// The library is used only while one of these lives, and then prints nothing.
class Session {
 public:
  Session();
  Session(const Session&) = delete;
  Session& operator=(const Session&) = delete;
  ~Session();

 private:
  std::unique_lock<std::mutex> lock_;
  H5E_auto2_t printer_ = nullptr;
  void* printer_data_ = nullptr;
};

/// The innermost cause of the library's last failure.
std::string last_failure();
[[noreturn]] void fail();

/// The library's functions fail with a negative result.
template <class T>
T checked(T result) {
  if (result < 0) fail();
  return result;
}

/// Owns a file, a dataset, a type or any other object.
class Id {
 public:
  explicit Id(hid_t id) : id_(checked(id)) {}
  Id(Id&& other) noexcept : id_(std::exchange(other.id_, -1)) {}
  Id& operator=(Id&&) = delete;
  ~Id() {
    if (id_ >= 0) H5Idec_ref(id_);
  }

  operator hid_t() const { return id_; }

 private:
  hid_t id_;
};

bool has_attribute(hid_t object, const char* name);
std::vector<std::string> attribute_names(hid_t object);
/// Nothing if it is absent or is not text. Several strings are joined by blanks.
std::string attribute_text(hid_t object, const char* name);
/// None if it is absent. Throws Error if it holds anything else.
std::vector<long double> attribute_numbers(hid_t object, const char* name);
void copy_attribute(hid_t from, hid_t to, const char* name);

}  // namespace irls::files::hdf5
