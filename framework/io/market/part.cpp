#include "io/market/part.hpp"

#include <fstream>

#include "io/entries.hpp"
#include "io/format.hpp"
#include "io/market/parser.hpp"
#include "io/text/input.hpp"

namespace irls::files {
namespace {

constexpr Index block_size = 1 << 23;

/// A text file that is read at any place.
class Text {
 public:
  explicit Text(const std::filesystem::path& path) : file_(path, std::ios::binary | std::ios::ate) {
    if (!file_) throw read_failure();
    size_ = file_.tellg();
  }

  Index size() const { return size_; }

  /// Bytes [begin, end), as far as the file has them. A carriage return becomes a blank.
  std::string read(Index begin, Index end) {
    std::string bytes(std::min(end, size_) - begin, ' ');
    if (!file_.seekg(begin).read(bytes.data(), std::ssize(bytes))) throw read_failure();
    if (bytes.find('\r') != std::string::npos) std::ranges::replace(bytes, '\r', ' ');
    if (end >= size_ && bytes.ends_with('\x1A')) bytes.back() = ' ';
    return bytes;
  }

  /// The first start of a line from `offset` on, which must be above 0, or else the size.
  Index line_start(Index offset) {
    constexpr Index step = 1 << 12;
    for (Index at = offset - 1; at < size_; at += step) {
      if (const std::size_t end = read(at, at + step).find('\n'); end != std::string::npos)
        return at + static_cast<Index>(end) + 1;
      if (at - offset > Index{longest_line}) throw line_too_long(lines_before(offset - 1) + 1);
    }
    return size_;
  }

  Index lines_before(Index offset) {
    Index count = 0;
    for (Index at = 0; at < offset; at += block_size)
      count += std::ranges::count(read(at, std::min(at + block_size, offset)), '\n');
    return count;
  }

 private:
  std::ifstream file_;
  Index size_ = 0;
};

/// The header, and the offset of what follows it.
std::pair<MarketHeader, Index> read_header(Text& text) {
  constexpr Index longest_header = 1 << 20;
  const std::string head = text.read(0, text.line_start(longest_header));
  return with_line_numbers(Words(head), [&](Words& words) {
    const MarketHeader header = take_market_header(words);
    return std::pair(header, std::ssize(head) - words.bytes_left());
  });
}

}  // namespace

bool can_read_in_parts(const std::filesystem::path& path) {
  try {
    std::error_code ignored;
    if (&format_of(path) != &matrix_market_format() || !is_regular_file(path, ignored))
      return false;
    Text text(path);
    const MarketHeader header = read_header(text).first;
    return header.coordinate && !header.pattern;
  } catch (const Error&) {
    return false;  // Reading it whole decodes more, and explains the rest.
  }
}

MarketPart read_market_part(const std::filesystem::path& path, int index, int count) {
  Text text(path);
  const auto [header, body] = read_header(text);
  const Index length = text.size() - body;
  const Index end = text.line_start(body + length * (index + 1) / count);
  MarketPart part{header, {header.shape}};
  const Index likely = std::min(header.entries, length / 4) / count;
  reserve(part.entries, count > 1 ? likely + likely / 8 : likely, header.complex);
  for (Index at = text.line_start(body + length * index / count); at < end;) {
    const Index next = text.line_start(std::min(at + block_size, end));
    part.lines += parse_market_lines(
        text.read(at, next), header, [&] { return text.lines_before(at); }, part.entries);
    at = next;
  }
  return part;
}

}  // namespace irls::files
