#include "io/text/input.hpp"

#include <iconv.h>
#include <unistd.h>

#include <algorithm>
#include <array>
#include <boost/locale/utf.hpp>
#include <cerrno>
#include <cstdio>
#include <memory>

#include "base/memory.hpp"
#include "base/naming.hpp"
#include "io/text/gzip.hpp"
#include "io/text/text.hpp"
#include "irls/io/files.hpp"

namespace irls::files {
namespace {

using namespace std::string_view_literals;

constexpr std::string_view byte_order_mark = "\xEF\xBB\xBF";

/// The offset of the first NUL or the first byte that is not UTF-8.
std::optional<std::size_t> first_invalid(std::string_view text) {
  namespace utf = boost::locale::utf;
  const auto unusual = [](unsigned char byte) { return byte == 0 || byte >= 0x80; };
  // Most files are all ASCII, which a loop without branches shows at the speed of memory.
  constexpr std::size_t block = 64;
  auto at = text.begin();
  for (unsigned char marks = 0; text.end() - at >= std::ptrdiff_t{block}; at += block) {
    for (std::size_t k = 0; k < block; ++k)
      marks |= static_cast<unsigned char>(at[k] | (at[k] - 1));
    if (marks >= 0x80) break;
  }
  while ((at = std::find_if(at, text.end(), unusual)) != text.end()) {
    const std::size_t offset = at - text.begin();
    const utf::code_point code = utf::utf_traits<char>::decode(at, text.end());
    if (code == 0 || code == utf::illegal || code == utf::incomplete) return offset;
  }
  return std::nullopt;
}

/// The encoding that a byte-order mark shows, or the zero bytes of UTF-16. Empty if there is none.
std::string evident_encoding(std::string_view bytes) {
  if (bytes.starts_with(byte_order_mark)) return "UTF-8";
  if (bytes.starts_with("\xFF\xFE\0\0"sv) || bytes.starts_with("\0\0\xFE\xFF"sv)) return "UTF-32";
  if (bytes.starts_with("\xFF\xFE") || bytes.starts_with("\xFE\xFF")) return "UTF-16";
  const std::size_t sample = std::min<std::size_t>(bytes.size(), 4096);
  std::array<std::size_t, 2> zeros{};
  for (std::size_t k = 0; k < sample; ++k) zeros[k % 2] += bytes[k] == '\0' ? 1 : 0;
  if (zeros[1] > sample / 8 + 2 * zeros[0]) return "UTF-16LE";
  return zeros[0] > sample / 8 + 2 * zeros[1] ? "UTF-16BE" : "";
}

std::string to_utf8(std::string bytes, const std::string& encoding) {
  iconv_t opened = iconv_open("UTF-8", encoding.c_str());
  if (reinterpret_cast<std::intptr_t>(opened) == -1) {
    throw Error("`read.encoding` {} is unknown; `iconv -l` lists the names", excerpt(encoding));
  }
  const std::unique_ptr<void, int (*)(iconv_t)> converter(opened, iconv_close);
  std::string text;
  std::array<char, 1 << 16> chunk{};
  char* in = bytes.data();
  for (std::size_t left = bytes.size(); left > 0;) {
    char* out = chunk.data();
    std::size_t room = chunk.size();
    const bool failed = iconv(opened, &in, &left, &out, &room) == SIZE_MAX && errno != E2BIG;
    text.append(chunk.data(), out);
    if (failed) {
      throw Error("line {}: this is not {} text; name its encoding with `read.encoding`",
                  line_at(text, text.size()), encoding);
    }
  }
  char* out = chunk.data();  // Some converters hold back a letter that an accent could follow.
  std::size_t room = chunk.size();
  iconv(opened, nullptr, nullptr, &out, &room);
  return text.append(chunk.data(), out);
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

void require_short_lines(std::string_view text) {
  for (std::size_t start = 0; text.size() - start > longest_line;) {
    const std::size_t last_end = text.substr(start, longest_line + 1).rfind('\n');
    if (last_end == std::string_view::npos) throw line_too_long(line_at(text, start));
    start += last_end + 1;
  }
}

void require_room_to_load(std::uintmax_t bytes) {
  if (static_cast<double>(bytes) > memory_limit()) {
    throw Error("it is larger than the {} of memory that there is", format_bytes(memory_limit()));
  }
}

}  // namespace

Error line_too_long(Index line) {
  return Error("line {}: it is longer than the limit of {}", line, format_bytes(longest_line));
}

Error read_failure() { return Error("cannot read: {}", std::generic_category().message(errno)); }

std::string load_bytes(const std::filesystem::path& path) {
  const std::unique_ptr<std::FILE, int (*)(std::FILE*)> file(
      path == "-" ? fdopen(dup(STDIN_FILENO), "rb") : std::fopen(path.c_str(), "rb"), std::fclose);
  if (!file) throw read_failure();

  std::string bytes;
  std::error_code no_size;  // A pipe has none.
  if (const auto size = std::filesystem::file_size(path == "-" ? "/dev/stdin" : path, no_size);
      !no_size) {
    require_room_to_load(size);
    bytes.reserve(size);
  }
  std::array<char, 1 << 16> chunk{};
  while (const std::size_t count = std::fread(chunk.data(), 1, chunk.size(), file.get())) {
    if (no_size) require_room_to_load(4 * bytes.size());  // The buffer doubles as it grows.
    bytes.append(chunk.data(), count);
  }
  if (std::ferror(file.get()) != 0) throw read_failure();
  if (is_gzip(bytes)) return gunzip(bytes);
  return bytes;
}

std::string decode_text(std::string bytes, const std::string& encoding,
                        std::vector<std::string>* warnings) {
  if (bytes.starts_with("PK\3\4") || bytes.starts_with("\xD0\xCF\x11\xE0")) {
    throw Error("this is a workbook or an archive, not text; save it as .xlsx or .csv");
  }
  const std::string known = encoding.empty() ? evident_encoding(bytes) : encoding;
  if (!known.empty()) {
    bytes = to_utf8(std::move(bytes), known);
  } else if (const auto offset = first_invalid(bytes)) {
    if (warnings != nullptr) {
      warnings->push_back(fmt::format(
          "line {} is not UTF-8, so the file was read as Windows-1252; if its text looks wrong, "
          "set `read.encoding`",
          line_at(bytes, *offset)));
    }
    bytes = to_utf8(std::move(bytes), "Windows-1252");
  }
  std::size_t marks = 0;
  while (bytes.compare(marks, byte_order_mark.size(), byte_order_mark) == 0)
    marks += byte_order_mark.size();
  bytes.erase(0, marks);
  if (bytes.ends_with('\x1A')) bytes.pop_back();  // the end-of-file mark of DOS
  unify_line_ends(bytes);
  require_short_lines(bytes);
  if (const std::size_t nul = bytes.find('\0'); nul != std::string::npos) {
    throw Error("line {}: this is not text: it has a zero byte", line_at(bytes, nul));
  }
  return bytes;
}

bool is_plain_utf8(std::string_view bytes) {
  return !bytes.starts_with(byte_order_mark) && !first_invalid(bytes);
}

std::size_t skip_lines(std::string_view text, Index count) {
  std::size_t offset = 0;
  for (; count > 0 && offset < text.size(); --count) {
    offset = std::min(text.find('\n', offset), text.size() - 1) + 1;
  }
  return offset;
}

Index line_at(std::string_view text, std::size_t offset) {
  return 1 + std::count(text.begin(), text.begin() + offset, '\n');
}

}  // namespace irls::files

std::string irls::read_text(const std::filesystem::path& path) {
  return naming(path, [&] { return files::decode_text(files::load_bytes(path)); });
}
