#pragma once

#include <string>

#include "irls/job/job.hpp"

namespace irls {

/// A matrix before and after, as data URLs of PNG images. Large matrices are thinned out.
struct Pictures {
  /// Empty if there was nothing to show.
  std::string before;
  std::string after;
  Shape size;
};

/// `before` is drawn if there is no source with holes. A colour image is drawn in colour.
Pictures draw_pictures(const MatrixSource& result, const MatrixFile* source,
                       const MatrixSource* before);

/// Nothing for an empty URL. The caption is markup.
std::string picture_figure(const std::string& url, std::string_view caption, double aspect);

}  // namespace irls
