#include "support/threads.hpp"

#include <algorithm>
#include <barrier>
#include <stdexcept>
#include <thread>

namespace irls::test {
namespace {

struct Table {
  explicit Table(int size) : barrier(size), offers(size) {}

  std::barrier<> barrier;
  std::vector<const Transport::Outgoing*> offers;
};

class ThreadTransport final : public Transport {
 public:
  ThreadTransport(Table& table, int index) : table_(table), index_(index) {}

  int size() const override { return static_cast<int>(table_.offers.size()); }
  int index() const override { return index_; }

  void exchange(const Outgoing& outgoing, const Incoming& incoming) override {
    table_.offers[index_] = &outgoing;
    table_.barrier.arrive_and_wait();
    for (int p = 0; p < size(); ++p) {
      if (p == index_) continue;
      const auto offer = (*table_.offers[p])[index_];
      if (offer.size() != incoming[p].size()) std::terminate();  // The contract is broken.
      std::ranges::copy(offer, incoming[p].begin());
    }
    table_.barrier.arrive_and_wait();
  }

 private:
  Table& table_;
  int index_;
};

}  // namespace

std::vector<std::optional<std::string>> run_team(int size,
                                                 const std::function<void(const Team&)>& body) {
  Table table(size);
  std::vector<std::optional<std::string>> outcomes(size);
  std::vector<std::thread> threads(size);
  for (int index = 0; index < size; ++index) {
    threads[index] = std::thread([&, index] {
      const Team team(std::make_shared<ThreadTransport>(table, index));
      try {
        body(team);
        outcomes[index] = team.end();
      } catch (const std::exception& error) {
        outcomes[index] = team.end(error.what());
      }
    });
  }
  for (std::thread& thread : threads) thread.join();
  return outcomes;
}

}  // namespace irls::test
