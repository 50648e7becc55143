// What every prediction of new rows needs to write them.
#pragma once

#include "irls/base/error.hpp"
#include "irls/io/files.hpp"

namespace irls {

/// A matrix from its rows, one after another.
class HeldRows final : public MatrixSource {
 public:
  HeldRows(Shape shape, Numbers values) : shape_(shape), values_(std::move(values)) {}

  Shape shape() const override { return shape_; }
  bool is_complex() const override { return values_.is_complex(); }
  Numbers rows(Index first, Index count) const override {
    const auto part = [&](const std::vector<double>& all) {
      const auto start = all.begin() + first * shape_.cols;
      return std::vector<double>(start, start + count * shape_.cols);
    };
    return {part(values_.real), is_complex() ? part(values_.imag) : std::vector<double>()};
  }

 private:
  Shape shape_;
  Numbers values_;
};

inline void require_no_lost_variables(const MatrixFile& rows, const std::filesystem::path& query,
                                      const std::filesystem::path& output) {
  if (std::error_code ignored; rows.is_part && std::filesystem::equivalent(query, output, ignored))
    throw Error("{} is an input with other variables. Give the output another name",
                output.string());
}

}  // namespace irls
