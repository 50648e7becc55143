// Keeping a spreadsheet from running text as a formula, by an apostrophe before it.
#pragma once

#include <string>
#include <string_view>

namespace irls::files {

/// A spreadsheet may split the file at another sign than its `delimiter`, so a formula after one
/// of those gets an apostrophe too.
std::string guarded_text(std::string_view text, char delimiter);

/// Takes those apostrophes away.
std::string unguarded_text(std::string text);

/// What a name or an id is matched by.
std::string name_key(std::string name);

}  // namespace irls::files
