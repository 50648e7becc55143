// The transport on MPI, built as the optional library mpi.so.
#include <mpi.h>

#include <algorithm>
#include <chrono>
#include <thread>

#include "irls/linalg/team.hpp"

namespace irls {
namespace {

/// MPI counts in ints, so a long message goes in pieces.
template <class Byte, class Post>
void post_pieces(std::span<Byte> bytes, int process, Post post,
                 std::vector<MPI_Request>& requests) {
  constexpr std::size_t longest = 1 << 30;
  for (std::size_t at = 0; at < bytes.size(); at += longest) {
    post(bytes.data() + at, static_cast<int>(std::min(longest, bytes.size() - at)), MPI_BYTE,
         process, 0, MPI_COMM_WORLD, &requests.emplace_back());
  }
}

/// MPI waits by spinning. A short message may be a long time coming, as when the first process
/// writes the results, and then the core is better left to it.
void wait_idly(std::vector<MPI_Request>& requests) {
  using namespace std::chrono_literals;
  const auto start = std::chrono::steady_clock::now();
  for (int done = 0;;) {
    MPI_Testall(static_cast<int>(requests.size()), requests.data(), &done, MPI_STATUSES_IGNORE);
    if (done != 0) return;
    const std::chrono::nanoseconds waited = std::chrono::steady_clock::now() - start;
    if (waited > 1ms) std::this_thread::sleep_for(std::min(waited, 500'000'000ns) / 50);
  }
}

/// A failure of MPI itself ends the job, which is its default.
class MpiTransport final : public Transport {
 public:
  MpiTransport() {
    int provided = 0;
    MPI_Init_thread(nullptr, nullptr, MPI_THREAD_FUNNELED, &provided);
    MPI_Comm_size(MPI_COMM_WORLD, &size_);
    MPI_Comm_rank(MPI_COMM_WORLD, &index_);
    MPI_Comm machine{};
    MPI_Comm_split_type(MPI_COMM_WORLD, MPI_COMM_TYPE_SHARED, 0, MPI_INFO_NULL, &machine);
    MPI_Comm_size(machine, &neighbours_);
    MPI_Comm_free(&machine);
  }
  MpiTransport(const MpiTransport&) = delete;
  MpiTransport& operator=(const MpiTransport&) = delete;
  ~MpiTransport() override { MPI_Finalize(); }

  int size() const override { return size_; }
  int index() const override { return index_; }
  int neighbours() const override { return neighbours_; }

  void exchange(const Outgoing& outgoing, const Incoming& incoming) override {
    std::vector<MPI_Request> requests;
    std::size_t longest = 0;
    // Each process starts with a different partner, so that no one is flooded.
    for (int distance = 1; distance < size_; ++distance) {
      const int from = (index_ + size_ - distance) % size_;
      const int to = (index_ + distance) % size_;
      post_pieces(incoming[from], from, MPI_Irecv, requests);
      post_pieces(outgoing[to], to, MPI_Isend, requests);
      longest = std::max({longest, incoming[from].size(), outgoing[to].size()});
    }
    constexpr std::size_t short_message = 64;
    if (longest <= short_message) return wait_idly(requests);
    MPI_Waitall(static_cast<int>(requests.size()), requests.data(), MPI_STATUSES_IGNORE);
  }

 private:
  int size_ = 1;
  int index_ = 0;
  int neighbours_ = 1;
};

}  // namespace
}  // namespace irls

extern "C" IRLS_API irls::Transport* irls_open_transport() { return new irls::MpiTransport(); }
