// The cosine spectrum of a plane follows from the Fourier spectrum of its even samples and then its
// odd ones backwards, as in Makhoul, "A Fast Cosine Transform in One and Two Dimensions".
#include <numbers>

#include "irls/kit/fourier.hpp"
#include "kit/half_spectrum.hpp"

namespace irls {
namespace {

Index shuffled_place(Index t, Index length) { return t % 2 == 0 ? t / 2 : length - 1 - t / 2; }

void shuffle_line(Index last, const double* in, double* out, bool back) {
  if (back) {
    for (Index i = 0; 2 * i <= last; ++i) out[2 * i] = in[i];
    for (Index i = 0; 2 * i < last; ++i) out[2 * i + 1] = in[last - i];
  } else {
    for (Index i = 0; 2 * i <= last; ++i) out[i] = in[2 * i];
    for (Index i = 0; 2 * i < last; ++i) out[last - i] = in[2 * i + 1];
  }
}

void shuffle_plane(Shape shape, const double* from, double* to, bool back) {
  parallel_for(shape.cols, grain_for(20.0 * shape.rows), [&](Index begin, Index end) {
    for (Index j = begin; j < end; ++j) {
      const Index moved = shuffled_place(j, shape.cols);
      shuffle_line(shape.rows - 1, from + (back ? moved : j) * shape.rows,
                   to + (back ? j : moved) * shape.rows, back);
    }
  });
}

Complex half_turn(Index f, Index length) {
  return std::polar(1.0, -std::numbers::pi / 2 * f / length);
}

/// The shuffled spectrum at (f, k) and (f, −k) holds the cosine coefficients at f and −f, by k and
/// −k, and nothing else.
class CosineProduct {
 public:
  explicit CosineProduct(const RealMatrix& response)
      : cols_(response.cols()),
        down_(batches_of(response.rows() / 2 + 1)),
        gains_(down_.size() * cols_) {
    const Index rows = response.rows();
    const double scale = 0.25 / response.size();
    for (Index f = 0; f <= rows / 2; ++f) {
      down_[f / fourier_lanes].re[f % fourier_lanes] = half_turn(f, rows).real();
      down_[f / fourier_lanes].im[f % fourier_lanes] = half_turn(f, rows).imag();
    }
    for (Index k = 0; k < cols_; ++k) {
      across_.push_back(half_turn(k, cols_));
      for (Index f = 0; f <= rows / 2; ++f) {
        ComplexLanes& lanes = gains_[f / fourier_lanes * cols_ + k];
        lanes.re[f % fourier_lanes] = scale * response(f, k);
        lanes.im[f % fourier_lanes] = scale * response(f > 0 ? rows - f : 0, k);
      }
    }
  }

  void operator()(Index run, const ComplexLanes* spectrum, std::span<const Index> places,
                  ComplexLanes* out) const {
    using Lanes = Eigen::Array<double, fourier_lanes, 1>;
    const auto load = [](const double* values) { return Lanes::MapAligned(values); };
    for (Index k = 0; 2 * k <= cols_; ++k) {
      const Index mirror = k > 0 ? cols_ - k : 0;
      const auto [own, other] = std::pair(&spectrum[places[k]], &spectrum[places[mirror]]);
      const auto [gain, mirrored] =
          std::pair(&gains_[run * cols_ + k], &gains_[run * cols_ + mirror]);
      const double c = across_[k].real();
      const double s = across_[k].imag();
      // The turns of both axes together: p for k, and q for −k.
      const Lanes p_re = c * load(down_[run].re) - s * load(down_[run].im);
      const Lanes p_im = c * load(down_[run].im) + s * load(down_[run].re);
      const Lanes q_re = c * load(down_[run].re) + s * load(down_[run].im);
      const Lanes q_im = c * load(down_[run].im) - s * load(down_[run].re);
      const Lanes a_re = p_re * load(own->re) - p_im * load(own->im);
      const Lanes a_im = p_re * load(own->im) + p_im * load(own->re);
      const Lanes b_re = q_re * load(other->re) - q_im * load(other->im);
      const Lanes b_im = q_re * load(other->im) + q_im * load(other->re);
      const Lanes up_left = (a_re + b_re) * load(gain->re);
      const Lanes down_left = (a_im + b_im) * load(gain->im);
      const Lanes up_right = (a_im - b_im) * load(mirrored->re);
      const Lanes down_right = (a_re - b_re) * load(mirrored->im);
      const auto store = [](ComplexLanes& to, const Lanes& turn_re, const Lanes& turn_im,
                            const Lanes& re, const Lanes& im) {
        Lanes::MapAligned(to.re) = turn_re * re + turn_im * im;
        Lanes::MapAligned(to.im) = turn_im * re - turn_re * im;
      };
      store(out[mirror], q_re, q_im, up_left - down_right, down_left - up_right);
      store(out[k], p_re, p_im, up_left + down_right, down_left + up_right);
    }
  }

 private:
  Index cols_;
  std::vector<ComplexLanes> down_;
  std::vector<Complex> across_;
  /// The response at f as `re`, and at −f as `im`.
  std::vector<ComplexLanes> gains_;
};

std::function<void(const double*, double*)> real_cosine_filter(const RealMatrix& response) {
  return [shape = Shape{response.rows(), response.cols()}, product = CosineProduct(response)](
             const double* in, double* out) {
    RealMatrix work(shape.rows, shape.cols);
    shuffle_plane(shape, in, work.data(), false);
    filter_real_plane(shape, work.data(), work.data(), product);
    shuffle_plane(shape, work.data(), out, true);
  };
}

/// With its mirror images, along each axis that has more than one sample.
template <class T>
Matrix<T> mirrored_plane(const View<T>& plane, const auto& source) {
  const auto doubled = [](Index length) { return length > 1 ? 2 * length : 1; };
  return Matrix<T>::NullaryExpr(
      doubled(plane.rows()), doubled(plane.cols()),
      [&](Index i, Index j) { return plane(source(i, plane.rows()), source(j, plane.cols())); });
}

}  // namespace

/// A plane that is too thin to fill the lanes is mirrored, and then periodic.
template <Scalar S>
struct CosineFilter<S>::Response {
  Shape shape;
  /// From one plane to another. It is empty for a thin one.
  std::function<void(const double*, double*)> real_plane;
  FourierFilter<S> periodic;
};

template <Scalar S>
CosineFilter<S>::CosineFilter(const RealMatrix& response) {
  Response kept{{response.rows(), response.cols()}};
  if (kept.shape.shorter() >= fourier_lanes) {
    kept.real_plane = real_cosine_filter(response);
  } else {
    const auto source = [](Index f, Index length) {
      return std::min({f, 2 * length - f, length - 1});
    };
    kept.periodic =
        FourierFilter<S>(mirrored_plane<double>(response, source).template cast<Complex>());
  }
  response_ = std::make_shared<const Response>(std::move(kept));
}

template <Scalar S>
Matrix<S> CosineFilter<S>::operator()(const Matrix<S>& x) const {
  const auto& [shape, filter, periodic] = *response_;
  Matrix<S> result(x.rows(), x.cols());
  for (Index first = 0; first < x.cols(); first += shape.cols) {
    const auto in = x.middleCols(first, shape.cols);
    auto out = result.middleCols(first, shape.cols);
    if (!filter) {
      const auto source = [](Index t, Index length) { return std::min(t, 2 * length - 1 - t); };
      out = periodic(mirrored_plane<S>(in, source)).topLeftCorner(shape.rows, shape.cols);
    } else if constexpr (is_complex<S>) {
      std::array<RealMatrix, 2> parts{in.real(), in.imag()};
      for (RealMatrix& part : parts) filter(part.data(), part.data());
      out.real() = parts[0];
      out.imag() = parts[1];
    } else {
      filter(in.data(), out.data());
    }
  }
  return result;
}

template class CosineFilter<double>;
template class CosineFilter<Complex>;

}  // namespace irls
