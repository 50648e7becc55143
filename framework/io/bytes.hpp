#pragma once

#include <filesystem>
#include <functional>
#include <memory>
#include <string>
#include <string_view>

#include "irls/base/core.hpp"

namespace irls::files {

/// Bytes in memory or in an open file. Copies share them. A file can still be read after another
/// has taken its name.
class Bytes {
 public:
  Bytes() = default;
  explicit Bytes(std::string bytes);
  /// `owner` keeps `held` alive. It is null if the caller does.
  Bytes(std::shared_ptr<const void> owner, std::string_view held);
  /// A plain file stays on the disk. A pipe or a gzip file is loaded.
  static Bytes open(const std::filesystem::path& path);

  Index size() const { return size_; }
  /// The name under which the file was opened, or nothing for bytes in memory.
  std::filesystem::path path() const;

  /// Up to `count` bytes from `offset` on. They may be put in `scratch`.
  std::string_view view(Index offset, Index count, std::string& scratch) const;
  std::string head(Index count) const;
  void for_each_part(const std::function<void(std::string_view)>& take) const;
  void copy_to(const std::filesystem::path& target) const;

  /// Throws if the file has been written to since it was opened.
  void require_unchanged() const;

 private:
  struct File;

  std::shared_ptr<const File> file_;
  std::shared_ptr<const void> owner_;
  std::string_view held_;
  Index size_ = 0;
};

/// Zeros to write in. They take memory only where they are written, so a file that claims more
/// than it holds costs nothing.
class Buffer {
 public:
  explicit Buffer(Index size);

  char* data() const { return data_.get(); }
  Index size() const { return size_; }
  std::string_view view() const { return {data(), static_cast<std::size_t>(size_)}; }
  Bytes shared() const { return {data_, view()}; }

 private:
  std::shared_ptr<char> data_;
  Index size_;
};

}  // namespace irls::files
