#include "irls/linalg/team.hpp"

#include <algorithm>

#include "irls/base/parallel.hpp"
#include "linalg/lapack.hpp"
#include "linalg/team/link.hpp"

namespace irls {
namespace {

template <class T>
std::span<const std::byte> bytes_of(const T* first, Index count) {
  return std::as_bytes(std::span(first, count));
}

template <class T>
std::span<std::byte> room_for(T* first, Index count) {
  return std::as_writable_bytes(std::span(first, count));
}

/// Every process's `count` values, one process after another.
template <class T>
std::vector<T> of_everyone(const Team& team, const T* values, Index count) {
  std::vector<Index> starts(team.size() + 1);
  for (int p = 0; p <= team.size(); ++p) starts[p] = p * count;
  std::vector<T> all(starts.back());
  team.gather(values, starts, all.data());
  return all;
}

/// Sends each process p the text outgoing[p].
std::vector<std::string> exchange_texts(const Team& team, const Transport::Outgoing& outgoing) {
  std::vector<Index> lengths(team.size());
  std::ranges::transform(outgoing, lengths.begin(), std::ranges::ssize);
  lengths = team.exchange(lengths);
  std::vector<std::string> texts(team.size());
  Transport::Incoming incoming(team.size());
  for (int p = 0; p < team.size(); ++p) {
    texts[p].resize(lengths[p]);
    incoming[p] = room_for(texts[p].data(), lengths[p]);
  }
  team.exchange(outgoing, incoming);
  return texts;
}

}  // namespace

Team::Team(std::shared_ptr<Transport> transport) {
  if (transport->size() > 1) link_ = std::make_shared<Link>(std::move(transport));
}

int Team::size() const { return link_ ? link_->transport().size() : 1; }
int Team::index() const { return link_ ? link_->transport().index() : 0; }
int Team::neighbours() const { return link_ ? link_->transport().neighbours() : 1; }
Index Team::bytes_sent() const { return link_ ? link_->bytes_sent() : 0; }

template <class T>
void Team::sum(T* values, Index count) const {
  if (!link_) return;
  const std::vector<T> all = of_everyone(*this, values, count);
  std::fill_n(values, count, T{});
  for (Index k = 0; k < std::ssize(all); ++k) values[k % count] += all[k];
}

double Team::sum(double value) const {
  sum(&value, 1);
  return value;
}

double Team::max(double value) const {
  return link_ ? std::ranges::max(of_everyone(*this, &value, 1)) : value;
}

template <class T>
void Team::gather(const T* own, const std::vector<Index>& starts, T* whole) const {
  const Index count = starts[index() + 1] - starts[index()];
  std::copy_n(own, count, whole + starts[index()]);
  if (!link_) return;
  Transport::Incoming incoming(size());
  for (int p = 0; p < size(); ++p)
    incoming[p] = room_for(whole + starts[p], starts[p + 1] - starts[p]);
  link_->exchange(starts.back() * Index{sizeof(T)},
                  Transport::Outgoing(size(), bytes_of(own, count)), incoming);
}

template <class T>
void Team::scatter_add(const T* whole, const std::vector<Index>& starts, T* own) const {
  const Index count = starts[index() + 1] - starts[index()];
  Matrix<T> received(count, size() - 1);
  std::vector<const T*> parts(size(), whole + starts[index()]);
  Transport::Outgoing outgoing(size());
  Transport::Incoming incoming(size());
  for (int p = 0; p < size(); ++p) {
    if (p == index()) continue;
    T* part = received.data() + count * (p < index() ? p : p - 1);
    parts[p] = part;
    incoming[p] = room_for(part, count);
    outgoing[p] = bytes_of(whole + starts[p], starts[p + 1] - starts[p]);
  }
  if (link_) link_->exchange(-starts.back() * Index{sizeof(T)}, outgoing, incoming);
  constexpr Index numbers_in_cache = 1 << 12;
  parallel_for(count, numbers_in_cache, [&](Index begin, Index end) {
    for (const T* part : parts) lapack::axpy(end - begin, 1, part + begin, own + begin);
  });
}

std::vector<std::string> Team::collect(const std::string& text) const {
  Transport::Outgoing outgoing(size());
  outgoing.front() = bytes_of(text.data(), std::ssize(text));
  std::vector<std::string> texts = exchange_texts(*this, outgoing);
  if (!leads()) texts.clear();
  return texts;
}

std::string Team::broadcast(const std::string& text) const {
  const auto bytes = bytes_of(text.data(), leads() ? std::ssize(text) : 0);
  return exchange_texts(*this, Transport::Outgoing(size(), bytes)).front();
}

void Team::exchange(const Transport::Outgoing& outgoing,
                    const Transport::Incoming& incoming) const {
  std::ranges::copy(outgoing[index()], incoming[index()].begin());
  if (link_) link_->exchange(1, outgoing, incoming);
}

std::vector<Index> Team::exchange(const std::vector<Index>& counts) const {
  std::vector<Index> received = counts;
  Transport::Outgoing outgoing(size());
  Transport::Incoming incoming(size());
  for (int p = 0; p < size(); ++p) {
    outgoing[p] = bytes_of(&counts[p], 1);
    incoming[p] = room_for(&received[p], 1);
  }
  if (link_) link_->exchange(2, outgoing, incoming);
  return received;
}

void Team::require_common(const std::string& cause) const {
  if (link_) link_->require_common(cause);
}

std::optional<std::string> Team::end(const std::optional<std::string>& failure) const {
  return link_ ? link_->end(failure) : failure;
}

// NOLINTBEGIN(bugprone-macro-parentheses): T is a type.
#define IRLS_INSTANTIATE(T)                                                  \
  template void Team::sum(T*, Index) const;                                  \
  template void Team::gather(const T*, const std::vector<Index>&, T*) const; \
  template void Team::scatter_add(const T*, const std::vector<Index>&, T*) const;
// NOLINTEND(bugprone-macro-parentheses)
IRLS_INSTANTIATE(float)
IRLS_INSTANTIATE(double)
IRLS_INSTANTIATE(Complex)
#undef IRLS_INSTANTIATE

}  // namespace irls
