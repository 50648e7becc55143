// Results as the numbers that a Memo keeps.
#pragma once

#include <cmath>
#include <map>

#include "irls/base/error.hpp"
#include "irls/base/memo.hpp"
#include "irls/engine/progress.hpp"
#include "irls/linalg/matrix.hpp"

namespace irls {

/// Writes values, or reads them back in the same order. A type of the library's joins in by a
/// function transfer(Notes&, T&) that passes its members.
class Notes {
 public:
  Notes() = default;
  explicit Notes(std::vector<double> written) : numbers(std::move(written)), is_reading_(true) {}

  template <class... Values>
  void operator()(Values&... values) {
    (pass(values), ...);
  }

  std::vector<double> numbers;

 private:
  void require_sound(bool holds) const {
    if (is_reading_ && !holds) throw Error("the checkpoint's journal is damaged");
  }

  Index pass_size(Index size) {
    pass(size);
    require_sound(size >= 0 && size <= std::ssize(numbers));
    return size;
  }

  template <class T>
  void pass(T& value) {
    if constexpr (std::is_same_v<T, double>) {
      require_sound(next_ < numbers.size());
      if (is_reading_)
        value = numbers[next_++];
      else
        numbers.push_back(value);
    } else if constexpr (std::is_integral_v<T> || std::is_enum_v<T>) {
      auto number = static_cast<double>(static_cast<Index>(value));
      pass(number);
      require_sound(std::abs(number) < 1e15);
      value = static_cast<T>(static_cast<Index>(number));
    } else if constexpr (requires { value.rows(); }) {
      const Index rows = pass_size(value.size() > 0 ? value.rows() : 0);
      const Index cols = pass_size(value.cols());
      require_sound(rows * cols <= std::ssize(numbers) && (T::ColsAtCompileTime != 1 || cols == 1));
      if (is_reading_) value.resize(rows, cols);
      for (Index k = 0; k < value.size(); ++k) pass(value(k));
    } else if constexpr (requires { value.resize(0); }) {
      value.resize(pass_size(std::ssize(value)));
      for (auto& item : value) pass(item);
    } else {
      transfer(*this, value);
    }
  }

  void pass(std::map<std::string, double>& figures) {
    std::vector<std::string> names;
    names.reserve(figures.size());
    for (const auto& figure : figures) names.push_back(figure.first);
    pass(names);
    for (const std::string& name : names) pass(figures[name]);
  }

  bool is_reading_ = false;
  std::size_t next_ = 0;
};

inline void transfer(Notes& notes, Progress& now) {
  notes(now.iteration, now.change, now.epsilons, now.active, now.inner_iterations, now.seconds);
}

inline void transfer(Notes& notes, Summary& summary) {
  notes(summary.status, summary.message, summary.step, summary.iterations, summary.rank,
        summary.tail, summary.spectrum, summary.residual, summary.seconds, summary.diagnostics,
        summary.history, summary.warnings);
}

/// What `memo` has under `key`, or else make(), which is kept if is_whole() says so. `memo` may be
/// null.
template <class Make, class IsWhole>
auto remembered(Memo* memo, const std::string& key, const Make& make, const IsWhole& is_whole) {
  if (auto found = memo ? memo->find(key) : std::nullopt) {
    decltype(make()) result{};
    Notes(std::move(*found))(result);
    return result;
  }
  auto result = make();
  if (memo && is_whole(result)) {
    Notes notes;
    notes(result);
    memo->keep(key, std::move(notes.numbers));
  }
  return result;
}

/// For work that throws if it is stopped.
template <class Make>
auto remembered(Memo* memo, const std::string& key, const Make& make) {
  return remembered(memo, key, make, [](const auto&) { return true; });
}

}  // namespace irls
