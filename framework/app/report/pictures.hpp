#pragma once

#include <string>

#include "irls/job/job.hpp"

namespace irls {

/// A matrix before and after, as data URLs of PNG images. Large matrices are thinned out.
struct Pictures {
  /// Empty if there was no matrix with holes.
  std::string before;
  std::string after;
  Shape size;
};

Pictures draw_pictures(const MatrixSource& result, const MatrixFile* source);

}  // namespace irls
