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

Source source_of_file(const char* path) {
  Source source(zip_source_file_create(path, 0, -1, nullptr));
  if (!source) throw Error("cannot open {}", path);
  return source;
}

void require_built(bool succeeded, const Archive& archive) {
  if (!succeeded) throw Error("cannot build the archive: {}", zip_strerror(archive.get()));
}

void add_member(const Archive& archive, const std::string& name, const Source& source,
                bool compress) {
  constexpr zip_uint16_t noon = 12 << 11;
  constexpr zip_uint16_t first_of_january_1980 = 1 << 5 | 1;
  const zip_int64_t k = zip_file_add(archive.get(), name.c_str(), source.get(), 0);
  require_built(k >= 0, archive);
  zip_source_keep(source.get());
  require_built(zip_set_file_compression(archive.get(), k, compress ? ZIP_CM_DEFLATE : ZIP_CM_STORE,
                                         compress ? 3 : 0) == 0 &&
                    zip_file_set_dostime(archive.get(), k, noon, first_of_january_1980, 0) == 0,
                archive);
}

void close_archive(Archive& archive) {
  zip_t* const closing = archive.release();  // A successful close frees it.
  if (zip_close(closing) != 0) archive.reset(closing);
  require_built(!archive, archive);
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
  const Source result = source_of({});
  Archive archive = open_archive(result, ZIP_TRUNCATE, "an archive");
  for (const auto& [name, bytes] : members)
    add_member(archive, name + std::string(suffix), source_of(bytes), compress);
  close_archive(archive);

  if (zip_source_open(result.get()) != 0 || !drain(zip_source_read, result.get(), take)) {
    throw Error("cannot build the archive: {}", zip_error_strerror(zip_source_error(result.get())));
  }
}

struct Reader::Open {
  std::unique_ptr<zip_t, void (*)(zip_t*)> archive;
};

Reader::Reader(Bytes bytes, std::string_view kind) : bytes_(std::move(bytes)) {
  std::string unused;
  const Source source = bytes_.path().empty() ? source_of(bytes_.view(0, bytes_.size(), unused))
                                              : source_of_file(bytes_.path().c_str());
  Archive archive = open_archive(source, ZIP_RDONLY, kind);
  open_ = std::make_shared<const Open>(Open{{archive.release(), zip_discard}});
}

std::vector<std::string> Reader::names() const {
  std::vector<std::string> names;
  for (zip_int64_t k = 0; k < zip_get_num_entries(open_->archive.get(), 0); ++k) {
    if (const char* name = zip_get_name(open_->archive.get(), k, 0)) names.emplace_back(name);
  }
  return names;
}

Index Reader::size(const std::string& name) const {
  zip_stat_t about;
  if (zip_stat(open_->archive.get(), name.c_str(), 0, &about) != 0)
    throw Error("cannot find {} in the archive", excerpt(name));
  return static_cast<Index>(std::min<zip_uint64_t>(about.size, 1ULL << 60));
}

Buffer Reader::read(const std::string& name, Index count) const {
  Buffer contents(std::min(count, size(name)));
  const Member member(zip_fopen(open_->archive.get(), name.c_str(), 0));
  const auto fail = [&](const char* cause) {
    throw Error("cannot read {} in the archive: {}", excerpt(name), cause);
  };
  if (!member) fail(zip_strerror(open_->archive.get()));
  for (Index done = 0; done < contents.size();) {
    const zip_int64_t got = zip_fread(member.get(), contents.data() + done,
                                      std::min<Index>(contents.size() - done, 1 << 24));
    if (got <= 0) fail(got < 0 ? zip_file_strerror(member.get()) : "it is shorter than declared");
    done += got;
  }
  // The checksum is tested at the end.
  char beyond = 0;
  if (const zip_int64_t got = count < size(name) ? 0 : zip_fread(member.get(), &beyond, 1))
    fail(got < 0 ? zip_file_strerror(member.get()) : "it is longer than declared");
  return contents;
}

void pack_file(const char* contents, const std::string& name, const char* archive) {
  const Source result = source_of_file(archive);
  Archive open = open_archive(result, ZIP_CREATE | ZIP_TRUNCATE, "an archive");
  add_member(open, name, source_of_file(contents), false);
  close_archive(open);
}

}  // namespace irls::files::zip
