#include "irls/plugin/loss.hpp"

#include "plugin/guard.hpp"

namespace irls {

RealVector Likelihood::predictor(const Operator<double>& op, const Iterate<double>& x) const {
  const auto* sampling = op.as<SamplesEntries>();
  RealVector eta = sampling ? x.at(*sampling->pattern()) : op.apply(x.dense());
  if (offsets.size() > 0) eta += offsets;
  return eta;
}

std::shared_ptr<const Loss> Likelihood::loss_at(const RealVector& eta) const {
  auto best = guarded(loss->label, [&] { return loss->fitted(eta, y, trials); });
  return best ? best : loss;
}

LossValues Likelihood::at(const RealVector& eta) const {
  LossValues all = guarded(loss->label, [&] { return loss_at(eta)->at(eta, y); });
  const bool has_trials = !trials.isOnes(0);
  for (RealVector* part : {&all.values, &all.slopes, &all.weights}) {
    if (part->size() != y.size())
      throw Breakdown(loss->label + " must give a number for each measurement");
    if (has_trials) *part = (trials.array() > 0).select(part->cwiseProduct(trials), 0);
  }
  return all;
}

RealVector Likelihood::information(const RealVector& eta) const {
  const RealVector own = guarded(loss->label, [&] { return loss_at(eta)->information(eta, y); });
  require_finite(own.size() == y.size() && own.allFinite(), *loss);
  return own.cwiseProduct(trials).cwiseMax(0);
}

double Likelihood::typical_weight() const {
  const RealVector mean = RealVector::Constant(1, y.dot(trials) / trials.sum());
  const double weight =
      guarded(loss->label, [&] { return loss->information(loss->start(mean), mean).sum(); });
  return std::isnormal(weight) ? std::abs(weight) * trials.mean() : 1;
}

}  // namespace irls
