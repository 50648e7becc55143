#include "io/entries.hpp"
#include "io/format.hpp"
#include "io/layout.hpp"
#include "io/mask.hpp"
#include "io/sentinels.hpp"
#include "io/text/text.hpp"

namespace irls::files {
namespace {

/// A table or a list has matched the words as it was parsed. This is for the formats of bare
/// numbers.
void remove_missing_values(MatrixFile& file, const std::string& words) {
  if (words.empty() || file.kind == DataKind::ratings || (file.layout && file.layout->table))
    return;
  // The reader has just made these, and a copy could be large.
  Observations& entries = *std::const_pointer_cast<Observations>(file.observed);
  std::vector<bool> missing(entries.cells.size());
  for (const std::string& word : split_list(words)) {
    const std::optional<Complex> value = parse_complex(trim(word));
    for (Index k = 0; value && k < entries.cells.size(); ++k) {
      if (matches_sentinel(entries.values.at<Complex>(k), *value)) missing[k] = true;
    }
  }
  remove_entries(entries, missing);
}

}  // namespace

void make_holes(MatrixFile& file, const ReadOptions& options) {
  remove_missing_values(file, options.missing);
  apply_mask(file, options.mask);
  warn_of_sentinels(file);
}

}  // namespace irls::files
