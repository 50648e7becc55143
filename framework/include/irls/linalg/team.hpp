// The processes that share one run. Nothing outside a Transport knows of MPI.
#pragma once

#include <memory>
#include <optional>
#include <span>
#include <string>
#include <vector>

#include "irls/base/core.hpp"

namespace irls {

/// Carries bytes between processes that are numbered from 0.
class IRLS_API Transport {
 public:
  using Outgoing = std::vector<std::span<const std::byte>>;
  using Incoming = std::vector<std::span<std::byte>>;

  virtual ~Transport() = default;
  virtual int size() const = 0;
  virtual int index() const = 0;
  /// The processes on this machine, counting this one.
  virtual int neighbours() const { return size(); }

  /// Sends outgoing[p] to every other process p, and fills incoming[p], which has the size of what
  /// p sends.
  virtual void exchange(const Outgoing& outgoing, const Incoming& incoming) = 0;
};

/// Reductions over the processes. Every process must make the same calls in the same order, from
/// its main thread. Sums are added in the order of the processes, so all get the same bits, and so
/// does every run. Once one process has ended, a call on any other throws Error.
///
/// Copies stand for the same team. T is float, double or Complex.
class IRLS_API Team {
 public:
  /// This process alone, for which a reduction changes nothing.
  Team() = default;
  explicit Team(std::shared_ptr<Transport> transport);

  /// The processes that `mpirun` started, or this one alone. Call it once in a process.
  static Team launched();

  int size() const;
  int index() const;
  int neighbours() const;
  bool is_alone() const { return !link_; }
  /// Process 0 leads: it talks to the user and writes the results.
  bool leads() const { return index() == 0; }
  /// What this process has sent so far.
  Index bytes_sent() const;

  /// For a few numbers: every process sends all of its own to every other.
  template <class T>
  void sum(T* values, Index count) const;
  double sum(double value) const;
  double max(double value) const;
  bool all(bool holds) const { return max(holds ? 0 : 1) == 0; }
  /// Returns once every process has called it.
  void wait() const { max(0); }

  /// The sum of a small Eigen matrix.
  template <class Dense>
  Dense summed(Dense matrix) const {
    sum(matrix.data(), matrix.size());
    return matrix;
  }

  /// Process p owns [starts[p], starts[p + 1]) of an array. This fills `whole` from their parts.
  template <class T>
  void gather(const T* own, const std::vector<Index>& starts, T* whole) const;

  /// The adjoint of gather(): adds to `own` its part of every process's `whole`.
  template <class T>
  void scatter_add(const T* whole, const std::vector<Index>& starts, T* own) const;

  /// Every process's `text`, for the leader. The others get nothing.
  std::vector<std::string> collect(const std::string& text) const;
  /// The leader's `text`.
  std::string broadcast(const std::string& text) const;

  /// As Transport::exchange, and copies this process's part to itself.
  void exchange(const Transport::Outgoing& outgoing, const Transport::Incoming& incoming) const;
  /// Tells each process p counts[p], and returns what each told this one.
  std::vector<Index> exchange(const std::vector<Index>& counts) const;

  /// For a process that cannot go on with its part. Returns if every process has called it, so that
  /// they are still in step. Otherwise it ends the team with this cause, and throws Error.
  void require_common(const std::string& cause) const;

  /// The last call of a process. Waits for the others, and returns the first failure among them.
  std::optional<std::string> end(const std::optional<std::string>& failure = {}) const;

 private:
  class Link;
  std::shared_ptr<Link> link_;
};

}  // namespace irls
