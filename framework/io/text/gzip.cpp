#include "io/text/gzip.hpp"

#include <algorithm>
#include <array>
#include <memory>

#include "base/memory.hpp"
#include "io/text/text.hpp"

namespace irls::files {
namespace {

constexpr int gzip_window = MAX_WBITS + 16;

/// Runs inflate or deflate for one chunk, which it moves from `input` to `output`.
int step(int (*codec)(z_stream*, int), z_stream& stream, int flush, std::string_view& input,
         std::string& output) {
  std::array<char, 1 << 16> chunk{};
  const std::size_t offered = std::min(input.size(), chunk.size());
  stream.next_in = reinterpret_cast<Bytef*>(const_cast<char*>(input.data()));
  stream.avail_in = offered;
  stream.next_out = reinterpret_cast<Bytef*>(chunk.data());
  stream.avail_out = chunk.size();
  const int status = codec(&stream, flush);
  input.remove_prefix(offered - stream.avail_in);
  output.append(chunk.data(), chunk.size() - stream.avail_out);
  return status;
}

}  // namespace

bool has_gzip_extension(const std::filesystem::path& path) {
  return lower_case(path.extension().string()) == ".gz";
}

std::string gunzip(std::string_view bytes) {
  z_stream stream{};
  if (inflateInit2(&stream, gzip_window) != Z_OK) throw std::bad_alloc();
  const std::unique_ptr<z_stream, int (*)(z_stream*)> closer(&stream, inflateEnd);
  std::string plain;
  while (true) {
    const int status = step(inflate, stream, Z_NO_FLUSH, bytes, plain);
    require_room_to_unpack(plain.size());
    if (status == Z_STREAM_END) {
      if (bytes.find_first_not_of('\0') == std::string_view::npos) return plain;
      inflateReset(&stream);  // Archives can be joined end to end.
    } else if (status != Z_OK) {
      throw Error("the gzip data is {}", status == Z_BUF_ERROR ? "truncated" : "damaged");
    }
  }
}

GzipStream::GzipStream() {
  constexpr int memory_level = 8;
  if (deflateInit2(&stream_, Z_DEFAULT_COMPRESSION, Z_DEFLATED, gzip_window, memory_level,
                   Z_DEFAULT_STRATEGY) != Z_OK) {
    throw std::bad_alloc();
  }
}

std::string_view GzipStream::compress(std::string_view bytes, bool last) {
  packed_.clear();
  while (!bytes.empty()) step(deflate, stream_, Z_NO_FLUSH, bytes, packed_);
  while (last && step(deflate, stream_, Z_FINISH, bytes, packed_) == Z_OK) {
  }
  return packed_;
}

}  // namespace irls::files
