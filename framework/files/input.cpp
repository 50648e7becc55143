#include "files/input.hpp"

#include <algorithm>
#include <array>
#include <boost/locale/utf.hpp>
#include <cerrno>
#include <cstdio>
#include <memory>

#include "irls/error.hpp"

namespace irls::files {
namespace {

void require_utf8(std::string_view text) {
  namespace utf = boost::locale::utf;
  const auto unusual = [](unsigned char byte) { return byte == 0 || byte >= 0x80; };
  for (auto at = text.begin(); (at = std::find_if(at, text.end(), unusual)) != text.end();) {
    const std::size_t offset = at - text.begin();
    const utf::code_point code = utf::utf_traits<char>::decode(at, text.end());
    if (code == 0 || code == utf::illegal || code == utf::incomplete) {
      throw Error("line {}: this is not UTF-8 text; save the file as UTF-8", line_at(text, offset));
    }
  }
}

void unify_line_ends(std::string& text) {
  std::size_t kept = text.find('\r');
  if (kept == std::string::npos) return;
  for (std::size_t k = kept; k < text.size(); ++k) {
    if (text[k] != '\r') {
      text[kept++] = text[k];
    } else if (text[k + 1] != '\n') {
      text[kept++] = '\n';
    }
  }
  text.resize(kept);
}

}  // namespace

std::string load_bytes(const std::filesystem::path& path) {
  const auto failure = [] {
    return Error("cannot read: {}", std::generic_category().message(errno));
  };
  const std::unique_ptr<std::FILE, int (*)(std::FILE*)> file(std::fopen(path.c_str(), "rb"),
                                                             std::fclose);
  if (!file) throw failure();

  std::string bytes;
  std::error_code no_size;  // A pipe has none.
  if (const auto size = std::filesystem::file_size(path, no_size); !no_size) bytes.reserve(size);
  std::array<char, 1 << 16> chunk{};
  while (const std::size_t count = std::fread(chunk.data(), 1, chunk.size(), file.get())) {
    bytes.append(chunk.data(), count);
  }
  if (std::ferror(file.get()) != 0) throw failure();
  return bytes;
}

std::string decode_text(std::string bytes) {
  constexpr std::string_view byte_order_mark = "\xEF\xBB\xBF";
  while (bytes.starts_with(byte_order_mark)) bytes.erase(0, byte_order_mark.size());
  unify_line_ends(bytes);
  require_utf8(bytes);
  return bytes;
}

Index line_at(std::string_view text, std::size_t offset) {
  return 1 + std::count(text.begin(), text.begin() + offset, '\n');
}

}  // namespace irls::files
