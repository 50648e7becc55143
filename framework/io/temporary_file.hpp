#pragma once

#include <unistd.h>

#include <cstdlib>
#include <filesystem>
#include <string>

#include "irls/base/error.hpp"

namespace irls::files {

/// An empty file that lasts as long as this, for libraries that work only on named files.
class TemporaryFile {
 public:
  TemporaryFile() {
    std::error_code error;
    path_ = std::filesystem::temp_directory_path(error) / "irls-XXXXXX";
    const int descriptor = error ? -1 : mkstemp(path_.data());
    if (descriptor < 0)
      throw Error("cannot make a temporary file; set TMPDIR to a writable folder");
    close(descriptor);
  }
  TemporaryFile(const TemporaryFile&) = delete;
  TemporaryFile& operator=(const TemporaryFile&) = delete;
  ~TemporaryFile() { unlink(path_.c_str()); }

  const char* path() const { return path_.c_str(); }

 private:
  std::string path_;
};

}  // namespace irls::files
