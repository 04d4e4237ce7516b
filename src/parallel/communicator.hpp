#pragma once

#include <mpi.h>

#include <functional>
#include <memory>
#include <span>
#include <string>
#include <vector>

#include "core/matrix.hpp"
#include "tqdeim/parallel/process.hpp"

namespace tqdeim {

/// Whether every rank throws this failure of a collective call. Refusals are always made together.
inline bool is_on_all_ranks(const Error& error) {
  return error.kind() == Error::Kind::input || dynamic_cast<const AgreedError*>(&error) != nullptr;
}

/// Owns an MPI communicator; copies share it. Calls are collective unless they say otherwise,
/// take any number of values, and do not touch MPI where there is one rank.
class Communicator {
 public:
  /// Duplicates `comm`, so that our messages never meet the caller's.
  explicit Communicator(MPI_Comm comm);
  /// For a few collective calls on the caller's own, which must outlive it. Not collective.
  static Communicator borrowed(MPI_Comm comm);

  /// The ranks with the same `colour`, in their order here.
  [[nodiscard]] Communicator split(int colour) const;
  /// The ranks that share this rank's memory.
  [[nodiscard]] Communicator node() const;

  // Not collective.
  [[nodiscard]] MPI_Comm handle() const { return *handle_; }
  [[nodiscard]] int rank() const { return rank_; }
  [[nodiscard]] int size() const { return size_; }
  [[nodiscard]] bool is_root() const { return rank_ == 0; }
  void send(std::span<const Complex> values, int to) const;
  void receive(std::span<Complex> values, int from) const;

  void sum_each(std::span<double> values) const { reduce(values, MPI_DOUBLE, MPI_SUM); }
  void sum_each(std::span<Complex> values) const { sum_each(as_doubles(values)); }
  void sum_each(std::span<Index> values) const { reduce(values, MPI_INT64_T, MPI_SUM); }
  void sum_each(std::span<std::uint64_t> values) const { reduce(values, MPI_UINT64_T, MPI_SUM); }
  void max_each(std::span<double> values) const { reduce(values, MPI_DOUBLE, MPI_MAX); }
  void max_each(std::span<Index> values) const { reduce(values, MPI_INT64_T, MPI_MAX); }

  template <class T>
  [[nodiscard]] T sum(T value) const {
    sum_each(std::span(&value, 1));
    return value;
  }
  template <class T>
  [[nodiscard]] T max(T value) const {
    max_each(std::span(&value, 1));
    return value;
  }
  template <class T>
  [[nodiscard]] T min(T value) const {
    return -max(-value);
  }
  [[nodiscard]] bool any(bool value) const { return max(Index{value ? 1 : 0}) == 1; }

  /// Every rank's value, in rank order.
  [[nodiscard]] std::vector<Index> gather(Index value) const;

  /// Gives every rank all the rows of a packed matrix, of which each has made its even_share.
  void exchange_shares(RealView matrix) const;

  /// On rank 0 the texts of all ranks, one after the other; on the others nothing.
  [[nodiscard]] std::string joined(const std::string& text) const;

  /// Overwrites a string or a vector of plain values with that of `root`.
  template <class Container>
  void broadcast(Container& values, int root = 0) const {
    auto count = values.size();
    broadcast_bytes(std::as_writable_bytes(std::span(&count, 1)), root);
    values.resize(count);
    broadcast_bytes(std::as_writable_bytes(std::span(values)), root);
  }
  void broadcast(Matrix& matrix, int root) const;
  void broadcast(Message& message, int root) const;
  void broadcast_bytes(std::span<std::byte> bytes, int root) const;

  /// Whether every rank has these same values.
  [[nodiscard]] bool all_have(std::span<const double> values) const;
  /// Refuses arguments that differ between the ranks, which could otherwise wait for each other.
  void require_same(const Message& name, std::span<const double> values) const;

  /// Runs `work`, which must not communicate. If it throws on any rank, all throw an AgreedError
  /// with the failure of the lowest such rank.
  void agree(const std::function<void()>& work) const;
  /// As agree, with `work` on rank 0 alone.
  void on_root(const std::function<void()>& work) const;

 private:
  Communicator() = default;
  static Communicator adopted(MPI_Comm comm);

  void reduce_words(void* words, Index count, MPI_Datatype type, MPI_Op op) const;
  template <class T>
  void reduce(std::span<T> values, MPI_Datatype type, MPI_Op op) const {
    static_assert(sizeof(T) == 8);
    reduce_words(values.data(), std::ssize(values), type, op);
  }

  std::shared_ptr<MPI_Comm> handle_;
  int rank_ = 0;
  int size_ = 1;
};

/// Whether MPI was started for calls from any thread, one at a time.
bool mpi_allows_threads();

}  // namespace tqdeim
