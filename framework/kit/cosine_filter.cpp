// The cosine spectrum of an array follows from the Fourier spectrum of its even samples and then
// its odd ones backwards, as in Makhoul, "A Fast Cosine Transform in One and Two Dimensions".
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

/// Column j goes to `moved(j)`, or comes back from there.
void shuffle_block(Index rows, const Vector<Index>& moved, const double* from, double* to,
                   bool back) {
  parallel_for(moved.size(), grain_for(20.0 * rows), [&](Index begin, Index end) {
    for (Index j = begin; j < end; ++j) {
      shuffle_line(rows - 1, from + (back ? moved(j) : j) * rows, to + (back ? j : moved(j)) * rows,
                   back);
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
  CosineProduct(const HalfSpectrum& half, const double* response)
      : cols_(half.last.length),
        lines_(half.shape.cols / cols_),
        down_(half.runs()),
        gains_(half.runs() * half.shape.cols) {
    const Index rows = half.shape.rows;
    double scale = 0.25 / (rows * cols_);
    for (const AxisLayout& other : half.others) scale /= 2 * other.length;
    for (Index f = 0; f <= rows / 2; ++f) {
      down_[f / fourier_lanes].re[f % fourier_lanes] = half_turn(f, rows).real();
      down_[f / fourier_lanes].im[f % fourier_lanes] = half_turn(f, rows).imag();
    }
    for (Index k = 0; k < cols_; ++k) across_.push_back(half_turn(k, cols_));
    half.for_each_frequency([&](Index element, Index lane, Index f, Index col) {
      gains_[element].re[lane] = scale * response[f + col * rows];
      gains_[element].im[lane] = scale * response[(f > 0 ? rows - f : 0) + col * rows];
    });
  }

  void operator()(Index line, const ComplexLanes* spectrum, std::span<const Index> places,
                  ComplexLanes* out) const {
    const Index run = line / lines_;
    using Lanes = Eigen::Array<double, fourier_lanes, 1>;
    const auto load = [](const double* values) { return Lanes::MapAligned(values); };
    for (Index k = 0; 2 * k <= cols_; ++k) {
      const Index mirror = k > 0 ? cols_ - k : 0;
      const auto [own, other] = std::pair(&spectrum[places[k]], &spectrum[places[mirror]]);
      const auto [gain, mirrored] =
          std::pair(&gains_[line * cols_ + k], &gains_[line * cols_ + mirror]);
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
  /// In each run.
  Index lines_;
  std::vector<ComplexLanes> down_;
  std::vector<Complex> across_;
  /// The response at f as `re`, and at −f as `im`.
  std::vector<ComplexLanes> gains_;
};

/// out = p · a + q · b
void combine_lanes(Complex p, const ComplexLanes& a, Complex q, const ComplexLanes& b,
                   ComplexLanes* __restrict out) {
  for (Index n = 0; n < fourier_lanes; ++n) {
    out->re[n] = p.real() * a.re[n] - p.imag() * a.im[n] + q.real() * b.re[n] - q.imag() * b.im[n];
    out->im[n] = p.real() * a.im[n] + p.imag() * a.re[n] + q.real() * b.im[n] + q.imag() * b.re[n];
  }
}

/// Filters one real block. Along a third axis and further ones, the lanes take whole cosine
/// transforms, which are real maps and so commute with the rest.
class RealCosineFilter {
 public:
  RealCosineFilter(HalfSpectrum half, const double* turned_response)
      : half_(std::move(half)),
        product_(half_, turned_response),
        moved_(Vector<Index>::LinSpaced(half_.shape.cols, 0, half_.shape.cols - 1)) {
    shuffle_along(half_.last);
    for (const AxisLayout& axis : half_.others) {
      shuffle_along(axis);
      std::vector<Complex>& turns = turns_.emplace_back();
      for (Index k = 0; k < axis.length; ++k) turns.push_back(half_turn(k, axis.length));
    }
  }

  /// `out` may be `in`.
  void operator()(const double* in, double* out) const {
    RealVector work(half_.shape.size());
    RealVector turned(half_.front > 1 ? work.size() : 0);
    if (half_.front > 1) half_.turn(in, turned.data(), false);
    shuffle_block(half_.shape.rows, moved_, half_.front > 1 ? turned.data() : in, work.data(),
                  false);
    half_.filter(work.data(), work.data(), std::cref(product_),
                 std::bind_front(&RealCosineFilter::to_cosines, this),
                 std::bind_front(&RealCosineFilter::from_cosines, this));
    shuffle_block(half_.shape.rows, moved_, work.data(), half_.front > 1 ? turned.data() : out,
                  true);
    if (half_.front > 1) half_.turn(turned.data(), out, true);
  }

 private:
  void shuffle_along(const AxisLayout& axis) {
    for (Index j = 0; j < moved_.size(); ++j)
      moved_(j) += (shuffled_place(axis.position(j), axis.length) - axis.position(j)) * axis.inner;
  }

  void to_cosines(Index axis, const ComplexLanes* spectrum, std::span<const Index> places,
                  ComplexLanes* out) const {
    const Index length = std::ssize(places);
    for (Index k = 0; k < length; ++k) {
      const Complex turn = turns_[axis][k];
      combine_lanes(turn, spectrum[places[k]], std::conj(turn),
                    spectrum[places[k > 0 ? length - k : 0]], out + k);
    }
  }

  void from_cosines(Index axis, const ComplexLanes* cosines, std::span<const Index> places,
                    ComplexLanes* out) const {
    const Index length = std::ssize(places);
    out[0] = cosines[places[0]];
    for (Index k = 1; k < length; ++k) {
      const Complex turn = turns_[axis][k];
      combine_lanes(turn, cosines[places[k]], {-turn.imag(), turn.real()},
                    cosines[places[length - k]], out + k);
    }
  }

  HalfSpectrum half_;
  CosineProduct product_;
  Vector<Index> moved_;
  std::vector<std::vector<Complex>> turns_;
};

}  // namespace

/// A block that is too thin to fill the lanes is mirrored, and then periodic.
template <Scalar S>
struct CosineFilter<S>::Response {
  Index cells = 0;
  /// From one real block to another. It is empty for a thin one.
  std::function<void(const double*, double*)> real;
  FourierFilter<S> periodic;
  /// For each cell of the mirrored block its place in the plain one, and the other way round.
  Vector<Index> sources;
  Vector<Index> kept;

  void mirror(const RealMatrix& response, const std::vector<Index>& lengths,
              const std::vector<Index>& varying) {
    std::vector<Index> doubled = lengths;
    for (const Index axis : varying) doubled[axis] *= 2;
    sources = places_in(lengths, doubled, [&](Index axis, Index t) {
      return std::min(t, 2 * lengths[axis] - 1 - t);
    });
    kept = places_in(doubled, lengths, [](Index /*axis*/, Index t) { return t; });
    const Vector<Index> frequencies = places_in(lengths, doubled, [&](Index axis, Index f) {
      return std::min({f, 2 * lengths[axis] - f, lengths[axis] - 1});
    });
    Matrix<Complex> whole(frequencies.size(), 1);
    for (Index k = 0; k < whole.size(); ++k) whole(k) = response(frequencies(k));
    periodic = FourierFilter<S>(whole, doubled);
  }

  Matrix<S> by_mirrors(const Matrix<S>& x) const {
    Matrix<S> wide(sources.size(), x.size() / cells);
    for (Index j = 0; j < wide.cols(); ++j) {
      for (Index k = 0; k < wide.rows(); ++k) wide(k, j) = x(j * cells + sources(k));
    }
    wide = periodic(wide);
    Matrix<S> result(x.rows(), x.cols());
    for (Index j = 0; j < wide.cols(); ++j) {
      for (Index k = 0; k < cells; ++k) result(j * cells + k) = wide(kept(k), j);
    }
    return result;
  }
};

template <Scalar S>
CosineFilter<S>::CosineFilter(const RealMatrix& response, std::vector<Index> lengths) {
  if (lengths.empty()) lengths = {response.rows(), response.cols()};
  const std::vector<Index> varying = varying_axes(response, lengths);
  Response kept{response.size()};
  if (const auto half = HalfSpectrum::of(lengths, varying)) {
    RealVector turned(half->front > 1 ? response.size() : 0);
    if (half->front > 1) half->turn(response.data(), turned.data(), false);
    kept.real = RealCosineFilter(*half, half->front > 1 ? turned.data() : response.data());
  } else {
    kept.mirror(response, lengths, varying);
  }
  response_ = std::make_shared<const Response>(std::move(kept));
}

template <Scalar S>
Matrix<S> CosineFilter<S>::operator()(const Matrix<S>& x) const {
  const auto& filter = response_->real;
  if (!filter) return response_->by_mirrors(x);
  const Index cells = response_->cells;
  Matrix<S> result(x.rows(), x.cols());
  for (Index first = 0; first < x.size(); first += cells) {
    if constexpr (is_complex<S>) {
      const auto in = Vector<S>::Map(x.data() + first, cells);
      auto out = Vector<S>::Map(result.data() + first, cells);
      std::array<RealVector, 2> parts{in.real(), in.imag()};
      for (RealVector& part : parts) filter(part.data(), part.data());
      out.real() = parts[0];
      out.imag() = parts[1];
    } else {
      filter(x.data() + first, result.data() + first);
    }
  }
  return result;
}

template class CosineFilter<double>;
template class CosineFilter<Complex>;

}  // namespace irls
