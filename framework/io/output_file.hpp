#pragma once

#include <filesystem>
#include <functional>
#include <memory>
#include <string>
#include <string_view>

namespace irls::files {

class GzipStream;

/// A file that appears whole or not at all. It is written beside its target, which commit()
/// replaces; without a commit nothing is left behind. A target named .gz is compressed, and "-" is
/// standard output.
class OutputFile {
 public:
  explicit OutputFile(const std::filesystem::path& target);
  OutputFile(const OutputFile&) = delete;
  OutputFile& operator=(const OutputFile&) = delete;
  ~OutputFile();

  /// The bytes that the disk can still take; infinite if it does not say.
  double free_space() const;

  void write(std::string_view bytes);
  /// For a library that wants a file's name: `writer` fills an empty file with the whole output.
  void write_by_name(const std::function<void(const char* path)>& writer);
  void commit();

 private:
  void emit(std::string_view bytes, bool last = false);
  void write_through(std::string_view bytes) const;

  std::filesystem::path target_;
  std::filesystem::path temporary_;
  int descriptor_ = -1;
  std::string buffer_;
  std::unique_ptr<GzipStream> gzip_;
};

}  // namespace irls::files
