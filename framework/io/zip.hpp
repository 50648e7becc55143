// Zip archives in memory, through libzip.
#pragma once

#include <functional>
#include <map>
#include <string>
#include <string_view>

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

}  // namespace irls::files::zip
