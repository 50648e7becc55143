#include "io/hdf5/library.hpp"

#include <algorithm>
#include <exception>

#include "io/hdf5/lock.hpp"
#include "io/text/text.hpp"
#include "irls/base/error.hpp"

namespace irls::files::hdf5 {
namespace {

/// An attribute's items, in its own type unless another is given.
class Items {
 public:
  Items(hid_t object, const char* name, hid_t wanted = -1)
      : attribute_(H5Aopen(object, name, H5P_DEFAULT)),
        type_(wanted < 0 ? H5Aget_type(attribute_) : H5Tcopy(wanted)),
        space_(H5Aget_space(attribute_)),
        count_(checked(H5Sget_simple_extent_npoints(space_))) {
    constexpr double most_bytes = 1e8;
    if (1.0 * count_ * H5Tget_size(type_) > most_bytes)
      throw Error("the attribute {} is larger than 100 MB", excerpt(name));
    storage_.resize(count_ * H5Tget_size(type_) / sizeof(long double) + 1);
    checked(H5Aread(attribute_, type_, storage_.data()));
  }
  Items(const Items&) = delete;
  Items& operator=(const Items&) = delete;
  ~Items() { H5Dvlen_reclaim(type_, space_, H5P_DEFAULT, storage_.data()); }

  Index count() const { return count_; }
  hid_t type() const { return type_; }
  hid_t space() const { return space_; }
  template <class T>
  const T* as() const {
    return reinterpret_cast<const T*>(storage_.data());
  }

 private:
  Id attribute_;
  Id type_;
  Id space_;
  Index count_;
  std::vector<long double> storage_;
};

H5T_class_t class_of_attribute(hid_t object, const char* name) {
  return H5Tget_class(Id(H5Aget_type(Id(H5Aopen(object, name, H5P_DEFAULT)))));
}

}  // namespace

Session::Session() : lock_(library_lock()) {
  H5Eget_auto2(H5E_DEFAULT, &printer_, &printer_data_);
  H5Eset_auto2(H5E_DEFAULT, nullptr, nullptr);
}

Session::~Session() {
  // A damaged file leaves parts of the library open, of which its printer would complain at exit.
  if (std::uncaught_exceptions() == 0) H5Eset_auto2(H5E_DEFAULT, printer_, printer_data_);
}

std::string last_failure() {
  std::string cause;
  const auto note = [](unsigned depth, const H5E_error2_t* error, void* text) -> herr_t {
    if (depth == 0 && error->desc != nullptr) *static_cast<std::string*>(text) = error->desc;
    return 0;
  };
  H5Ewalk2(H5E_DEFAULT, H5E_WALK_UPWARD, note, &cause);
  std::ranges::replace_if(
      cause, [](unsigned char letter) { return letter < 32 || letter > 126; }, ' ');
  return cause.substr(0, 300);
}

void fail() {
  const std::string cause = last_failure();
  if (cause.find("version") != std::string::npos) {
    throw Error(
        "it is damaged, or in a newer format than HDF5 {}.{} reads ({}); save it without "
        "libver=\"latest\"",
        H5_VERS_MAJOR, H5_VERS_MINOR, cause);
  }
  throw Error("the HDF5 data is damaged, or the disk failed: {}", cause);
}

bool has_attribute(hid_t object, const char* name) { return checked(H5Aexists(object, name)) > 0; }

std::vector<std::string> attribute_names(hid_t object) {
  std::vector<std::string> names;
  const auto note = [](hid_t, const char* name, const H5A_info_t*, void* list) -> herr_t {
    static_cast<std::vector<std::string>*>(list)->emplace_back(name);
    return 0;
  };
  checked(H5Aiterate2(object, H5_INDEX_NAME, H5_ITER_INC, nullptr, note, &names));
  return names;
}

std::string attribute_text(hid_t object, const char* name) {
  if (!has_attribute(object, name) || class_of_attribute(object, name) != H5T_STRING) return {};
  const Items items(object, name);
  const std::size_t size = H5Tget_size(items.type());
  std::string text;
  for (Index k = 0; k < items.count(); ++k) {
    if (k > 0) text += ' ';
    if (H5Tis_variable_str(items.type()) <= 0) {
      const std::string_view padded(items.as<char>() + k * size, size);
      text += padded.substr(0, padded.find('\0'));
    } else if (const char* letters = items.as<const char*>()[k]) {
      text += letters;
    }
  }
  return text;
}

std::vector<long double> attribute_numbers(hid_t object, const char* name) {
  if (!has_attribute(object, name)) return {};
  if (const H5T_class_t kind = class_of_attribute(object, name);
      kind == H5T_INTEGER || kind == H5T_FLOAT) {
    const Items items(object, name, H5T_NATIVE_LDOUBLE);
    return {items.as<long double>(), items.as<long double>() + items.count()};
  }
  const std::optional<double> number = parse_real(trim(attribute_text(object, name)));
  if (!number) throw Error("its attribute {} is not a number", name);
  return {*number};
}

void copy_attribute(hid_t from, hid_t to, const char* name) {
  const Items items(from, name);
  const Id copy(H5Acreate2(to, name, items.type(), items.space(), H5P_DEFAULT, H5P_DEFAULT));
  checked(H5Awrite(copy, items.type(), items.as<char>()));
}

}  // namespace irls::files::hdf5
