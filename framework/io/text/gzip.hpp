#pragma once

#include <zlib.h>

#include <filesystem>
#include <string>
#include <string_view>

namespace irls::files {

inline bool is_gzip(std::string_view bytes) { return bytes.starts_with("\x1F\x8B"); }
bool has_gzip_extension(const std::filesystem::path& path);

std::string gunzip(std::string_view bytes);

class GzipStream {
 public:
  GzipStream();
  GzipStream(const GzipStream&) = delete;
  GzipStream& operator=(const GzipStream&) = delete;
  ~GzipStream() { deflateEnd(&stream_); }

  /// The next part of the file, valid until the next call.
  std::string_view compress(std::string_view bytes, bool last);

 private:
  z_stream stream_{};
  std::string packed_;
};

}  // namespace irls::files
