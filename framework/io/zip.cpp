#include "io/zip.hpp"

#include <zip.h>

#include <array>
#include <memory>

#include "io/text/text.hpp"
#include "irls/base/error.hpp"

namespace irls::files::zip {
namespace {

template <auto release>
struct Releaser {
  void operator()(auto* handle) const { release(handle); }
};

using Source = std::unique_ptr<zip_source_t, Releaser<zip_source_free>>;
using Archive = std::unique_ptr<zip_t, Releaser<zip_discard>>;
using Member = std::unique_ptr<zip_file_t, Releaser<zip_fclose>>;

/// A source over bytes that outlive it.
Source source_of(std::string_view bytes) {
  Source source(zip_source_buffer_create(bytes.data(), bytes.size(), 0, nullptr));
  if (!source) throw std::bad_alloc();
  return source;
}

Archive open_archive(const Source& source, int flags, std::string_view kind) {
  Archive archive(zip_open_from_source(source.get(), flags, nullptr));
  if (!archive) throw Error("this is not {}, or it is truncated", kind);
  zip_source_keep(source.get());  // The archive has taken a reference of its own.
  return archive;
}

/// Passes to `take` what `read` gives, until its end. False if it fails.
template <class Handle, class Take>
bool drain(zip_int64_t (*read)(Handle*, void*, zip_uint64_t), Handle* handle, Take take) {
  std::array<char, 1 << 16> chunk{};
  zip_int64_t count = 0;
  while ((count = read(handle, chunk.data(), chunk.size())) > 0) {
    take(std::string_view(chunk.data(), count));
  }
  return count == 0;
}

}  // namespace

Members read(std::string_view bytes, std::string_view kind,
             const std::function<void(std::size_t)>& check_size) {
  const Source source = source_of(bytes);
  const Archive archive = open_archive(source, ZIP_RDONLY, kind);
  const zip_int64_t count = zip_get_num_entries(archive.get(), 0);
  std::size_t declared = 0;
  for (zip_int64_t k = 0; k < count; ++k) {
    if (zip_stat_t about; zip_stat_index(archive.get(), k, 0, &about) == 0)
      check_size(declared += std::min<zip_uint64_t>(about.size, 1ULL << 60));
  }
  Members members;
  std::size_t unpacked = 0;
  for (zip_int64_t k = 0; k < count; ++k) {
    const char* stored_name = zip_get_name(archive.get(), k, 0);
    const std::string name = stored_name != nullptr ? stored_name : "";
    std::string& contents = members[name];
    const Member member(zip_fopen_index(archive.get(), k, 0));
    const auto take = [&](std::string_view chunk) {
      if ((unpacked += chunk.size()) > declared)
        throw Error("the archive unpacks to more than it declares");
      contents += chunk;
    };
    if (!member || !drain(zip_fread, member.get(), take)) {
      throw Error("cannot read {} in the archive: {}", excerpt(name),
                  member ? zip_file_strerror(member.get()) : zip_strerror(archive.get()));
    }
  }
  return members;
}

void write(const Members& members, std::string_view suffix, bool compress,
           const std::function<void(std::string_view)>& take) {
  constexpr zip_uint16_t noon = 12 << 11;
  constexpr zip_uint16_t first_of_january_1980 = 1 << 5 | 1;
  const Source result = source_of({});
  Archive archive = open_archive(result, ZIP_TRUNCATE, "an archive");
  const auto check = [&](bool succeeded) {
    if (!succeeded) throw Error("cannot build the archive: {}", zip_strerror(archive.get()));
  };
  for (const auto& [name, bytes] : members) {
    const Source source = source_of(bytes);
    const std::string member = name + std::string(suffix);
    const zip_int64_t k = zip_file_add(archive.get(), member.c_str(), source.get(), 0);
    check(k >= 0);
    zip_source_keep(source.get());
    check(zip_set_file_compression(archive.get(), k, compress ? ZIP_CM_DEFLATE : ZIP_CM_STORE,
                                   compress ? 3 : 0) == 0);
    check(zip_file_set_dostime(archive.get(), k, noon, first_of_january_1980, 0) == 0);
  }
  zip_t* const closing = archive.release();  // A successful close frees it.
  if (zip_close(closing) != 0) archive.reset(closing);
  check(!archive);

  if (zip_source_open(result.get()) != 0 || !drain(zip_source_read, result.get(), take)) {
    throw Error("cannot build the archive: {}", zip_error_strerror(zip_source_error(result.get())));
  }
}

}  // namespace irls::files::zip
