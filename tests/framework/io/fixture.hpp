#pragma once

#include <boost/test/unit_test.hpp>
#include <initializer_list>
#include <utility>

#include "irls/io/files.hpp"
#include "support/scratch.hpp"

namespace irls::test {

/// A matrix held whole, row after row.
class HeldMatrix final : public MatrixSource {
 public:
  HeldMatrix(Shape shape, Numbers values) : shape_(shape), values_(std::move(values)) {}

  Shape shape() const override { return shape_; }
  bool is_complex() const override { return values_.is_complex(); }
  Numbers rows(Index first, Index count) const override {
    const auto slice = [&](const std::vector<double>& all) {
      if (all.empty()) return all;
      return std::vector(all.begin() + first * shape_.cols,
                         all.begin() + (first + count) * shape_.cols);
    };
    return {slice(values_.real), slice(values_.imag)};
  }

 private:
  Shape shape_;
  Numbers values_;
};

/// The observed cells as "1 ?; 3 4+5j", with "?" for a hole.
inline std::string picture(const MatrixFile& file) {
  const auto& [shape, cells, values] = *file.observed;
  std::vector<std::string> grid(shape.size(), "?");
  for (Index k = 0; k < cells.size(); ++k) {
    std::string& cell = grid.at(cells.row[k] * shape.cols + cells.col[k]);
    BOOST_TEST(cell == "?");
    cell = fmt::format("{}", values.real[k]);
    if (values.is_complex() && values.imag.at(k) != 0) cell += fmt::format("{:+}j", values.imag[k]);
  }
  std::string text = grid.at(0);
  for (Index k = 1; k < shape.size(); ++k) text += (k % shape.cols == 0 ? "; " : " ") + grid[k];
  return text;
}

/// Inputs, each with what it should give.
using Cases = std::initializer_list<std::pair<std::string, std::string>>;

template <class Action>
void check_error(Action&& action, const std::string& part) {
  const std::string message = error_of(action);
  BOOST_TEST(message.find(part) != std::string::npos, "'" << message << "' lacks '" << part << "'");
}

struct Files : Scratch {
  void check_pictures(const std::string& name, Cases cases) const {
    for (const auto& item : cases) {
      BOOST_TEST_INFO_SCOPE(item.first);
      BOOST_TEST(picture(read_matrix(write(name, item.first))) == item.second);
    }
  }

  void check_rejections(const std::string& name, Cases cases) const {
    for (const auto& item : cases) {
      check_error([&] { read_matrix(write(name, item.first)); }, name + ": " + item.second);
    }
  }
};

}  // namespace irls::test
