// Zip archives, through libzip.
#pragma once

#include <functional>
#include <map>
#include <string>
#include <string_view>
#include <vector>

#include "io/bytes.hpp"

namespace irls::files::zip {

/// The contents of each member, by name.
using Members = std::map<std::string, std::string, std::less<>>;

/// `kind` is what the archive should be, for a message. `check_size` hears of the declared size in
/// all before anything is unpacked, and may throw.
Members read(std::string_view bytes, std::string_view kind,
             const std::function<void(std::size_t)>& check_size);

/// The same members always give the same bytes. Each name gets the suffix.
void write(const Members& members, std::string_view suffix, bool compress,
           const std::function<void(std::string_view)>& take);

/// An archive whose members are unpacked one by one.
class Reader {
 public:
  /// `kind` is as for read().
  Reader(Bytes bytes, std::string_view kind);

  std::vector<std::string> names() const;
  /// As the archive declares it.
  Index size(const std::string& name) const;
  /// Up to `count` bytes of a member's start.
  Buffer read(const std::string& name, Index count) const;

 private:
  struct Open;

  Bytes bytes_;
  std::shared_ptr<const Open> open_;
};

/// Makes the file `archive` with one member, which is not compressed.
void pack_file(const char* contents, const std::string& name, const char* archive);

}  // namespace irls::files::zip
