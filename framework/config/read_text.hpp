#pragma once

#include "files/input.hpp"
#include "irls/error.hpp"

namespace irls {

/// A text file as UTF-8.
inline std::string read_text(const std::filesystem::path& path) {
  try {
    return files::decode_text(files::load_bytes(path));
  } catch (const Error& error) {
    throw Error("{}: {}", path.string(), error.what());
  }
}

}  // namespace irls
