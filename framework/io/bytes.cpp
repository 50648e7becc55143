#include "io/bytes.hpp"

#include <fcntl.h>
#include <sys/stat.h>
#include <unistd.h>

#include <algorithm>
#include <cerrno>
#include <cstdlib>
#include <fstream>

#include "io/text/gzip.hpp"
#include "io/text/input.hpp"

namespace irls::files {

struct Bytes::File {
  explicit File(std::filesystem::path name)
      : path(std::move(name)), descriptor(::open(path.c_str(), O_RDONLY | O_CLOEXEC)) {
    if (descriptor < 0) throw read_failure();
    opened = status();
  }
  File(const File&) = delete;
  File& operator=(const File&) = delete;
  ~File() { close(descriptor); }

  struct stat status() const {
    struct stat now {};
    if (fstat(descriptor, &now) != 0) throw read_failure();
    return now;
  }

  std::filesystem::path path;
  int descriptor;
  struct stat opened {};
};

Bytes::Bytes(std::string bytes) : size_(std::ssize(bytes)) {
  const auto text = std::make_shared<const std::string>(std::move(bytes));
  held_ = *text;
  owner_ = text;
}

Bytes::Bytes(std::shared_ptr<const void> owner, std::string_view held)
    : owner_(std::move(owner)), held_(held), size_(std::ssize(held)) {}

Bytes Bytes::open(const std::filesystem::path& path) {
  if (std::error_code ignored; path != "-" && is_regular_file(path, ignored)) {
    Bytes bytes;
    bytes.file_ = std::make_shared<const File>(path);
    bytes.size_ = bytes.file_->opened.st_size;
    if (!is_gzip(bytes.head(2))) return bytes;
  }
  return Bytes(load_bytes(path));
}

std::filesystem::path Bytes::path() const { return file_ ? file_->path : std::filesystem::path(); }

std::string_view Bytes::view(Index offset, Index count, std::string& scratch) const {
  if (offset < 0 || offset >= size_ || count <= 0) return "";
  count = std::min(count, size_ - offset);
  if (!file_) return held_.substr(offset, count);
  scratch.resize(count);
  for (Index done = 0; done < count;) {
    const ssize_t got = pread(file_->descriptor, &scratch[done], count - done, offset + done);
    if (got == 0) throw Error("the file was cut short while it was read");
    if (got < 0 && errno != EINTR) throw read_failure();
    done += std::max<Index>(got, 0);
  }
  return scratch;
}

std::string Bytes::head(Index count) const {
  std::string scratch;
  return std::string(view(0, count, scratch));
}

void Bytes::for_each_part(const std::function<void(std::string_view)>& take) const {
  constexpr Index part = 1 << 20;
  std::string scratch;
  for (Index offset = 0; offset < size_; offset += part) take(view(offset, part, scratch));
}

void Bytes::copy_to(const std::filesystem::path& target) const {
  std::ofstream copy(target, std::ios::binary);
  for_each_part([&](std::string_view part) { copy.write(part.data(), std::ssize(part)); });
  if (!copy.flush())
    throw Error("cannot write {}: {}", target.string(), std::generic_category().message(errno));
}

void Bytes::require_unchanged() const {
  if (!file_) return;
  const struct stat now = file_->status();
  if (now.st_size != file_->opened.st_size || now.st_mtime != file_->opened.st_mtime)
    throw Error("{} has changed since it was read, so it cannot be copied", file_->path.string());
}

Buffer::Buffer(Index size)
    : data_(static_cast<char*>(std::calloc(std::max<Index>(size, 1), 1)), std::free), size_(size) {
  if (!data_) throw std::bad_alloc();
}

}  // namespace irls::files
