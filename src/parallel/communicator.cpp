#include "parallel/communicator.hpp"

#include <array>
#include <bit>
#include <optional>

#include "core/failure.hpp"
#include "core/random.hpp"
#include "core/sizes.hpp"

namespace tqdeim {
namespace {

/// Visits pieces of `count` values that one MPI call can carry.
template <class Visit>
void for_each_message(Index count, Index value_bytes, const Visit& visit) {
  for_each_piece({0, count}, std::max<Index>(transfer_limit() / value_bytes, 1),
                 [&](Range piece) { visit(piece.begin, narrow(piece.size())); });
}

}  // namespace

bool mpi_is_running() {
  int started = 0;
  int ended = 0;
  MPI_Initialized(&started);
  MPI_Finalized(&ended);
  return started != 0 && ended == 0;
}

bool mpi_allows_threads() {
  int level = MPI_THREAD_SINGLE;
  MPI_Query_thread(&level);
  return level >= MPI_THREAD_SERIALIZED;
}

Error current_error() {
  try {
    throw;
  } catch (const Error& error) {
    return error;
  } catch (const std::bad_alloc&) {
    return {Error::Code::out_of_memory, "memory", "none is left",
            "set " + option("memory") + " lower, or use more nodes"};
  } catch (const std::exception& error) {
    return {Error::Kind::system, error.what()};
  } catch (...) {
    return {Error::Code::failure, "tqdeim", "an unknown exception", "please report this"};
  }
}

Communicator::Communicator(MPI_Comm comm) {
  if (!mpi_is_running()) fail("MPI", "it is not running", "call MPI_Init first");
  if (comm == MPI_COMM_NULL)
    refuse("MPI", "the communicator is null", "call from its members only");
  MPI_Comm copy = MPI_COMM_NULL;
  MPI_Comm_dup(comm, &copy);
  *this = adopted(copy);
}

Communicator Communicator::borrowed(MPI_Comm comm) {
  if (!mpi_is_running() || comm == MPI_COMM_NULL) return Communicator(comm);  // which refuses
  Communicator user;
  user.handle_ = std::make_shared<MPI_Comm>(comm);
  MPI_Comm_rank(comm, &user.rank_);
  MPI_Comm_size(comm, &user.size_);
  return user;
}

Communicator Communicator::adopted(MPI_Comm comm) {
  Communicator owner;
  owner.handle_ = std::shared_ptr<MPI_Comm>(new MPI_Comm(comm), [](MPI_Comm* owned) {
    if (mpi_is_running()) MPI_Comm_free(owned);
    delete owned;
  });
  // We check no status, and the caller may have asked MPI to go on after an error, as mpi4py does.
  MPI_Comm_set_errhandler(comm, MPI_ERRORS_ARE_FATAL);
  MPI_Comm_rank(comm, &owner.rank_);
  MPI_Comm_size(comm, &owner.size_);
  return owner;
}

Communicator Communicator::split(int colour) const {
  MPI_Comm part = MPI_COMM_NULL;
  MPI_Comm_split(handle(), colour, rank_, &part);
  return adopted(part);
}

Communicator Communicator::node() const {
  MPI_Comm part = MPI_COMM_NULL;
  MPI_Comm_split_type(handle(), MPI_COMM_TYPE_SHARED, rank_, MPI_INFO_NULL, &part);
  return adopted(part);
}

void Communicator::send(std::span<const Complex> values, int to) const {
  for_each_message(std::ssize(values), complex_bytes, [&](Index start, int count) {
    MPI_Send(&values[start], count, MPI_C_DOUBLE_COMPLEX, to, 0, handle());
  });
}

void Communicator::receive(std::span<Complex> values, int from) const {
  for_each_message(std::ssize(values), complex_bytes, [&](Index start, int count) {
    MPI_Recv(&values[start], count, MPI_C_DOUBLE_COMPLEX, from, 0, handle(), MPI_STATUS_IGNORE);
  });
}

void Communicator::reduce_words(void* words, Index count, MPI_Datatype type, MPI_Op op) const {
  if (size_ == 1) return;
  for_each_message(count, real_bytes, [&](Index start, int size) {
    MPI_Allreduce(MPI_IN_PLACE, static_cast<char*>(words) + start * real_bytes, size, type, op,
                  handle());
  });
}

std::vector<Index> Communicator::gather(Index value) const {
  std::vector<Index> values(size_, value);
  // NOLINTNEXTLINE(mpi-type-mismatch): Index is an int64_t
  if (size_ > 1) MPI_Allgather(&value, 1, MPI_INT64_T, values.data(), 1, MPI_INT64_T, handle());
  return values;
}

void Communicator::exchange_shares(RealView matrix) const {
  if (size_ == 1) return;
  std::vector<int> starts(size_);
  std::vector<int> counts(size_);
  for_each_message(matrix.rows * matrix.cols, real_bytes, [&](Index start, int count) {
    const auto offset = [&](Index row) {
      return narrow(std::clamp<Index>(row * matrix.cols - start, 0, count));
    };
    for (int rank = 0; rank < size_; ++rank) {
      const Range rows = even_share(matrix.rows, size_, rank);
      starts[rank] = offset(rows.begin);
      counts[rank] = offset(rows.end) - starts[rank];
    }
    MPI_Allgatherv(MPI_IN_PLACE, 0, MPI_DATATYPE_NULL, matrix.data + start, counts.data(),
                   starts.data(), MPI_DOUBLE, handle());
  });
}

void Communicator::broadcast_bytes(std::span<std::byte> bytes, int root) const {
  if (size_ == 1) return;
  for_each_message(std::ssize(bytes), 1, [&](Index start, int count) {
    MPI_Bcast(&bytes[start], count, MPI_BYTE, root, handle());
  });
}

std::string Communicator::joined(const std::string& text) const {
  if (size_ == 1) return text;
  const std::vector<Index> sizes = gather(std::ssize(text));
  std::string all = text;
  for (int rank = 1; rank < size_; ++rank) {
    // Messages hold complex numbers, so the text is padded to whole ones.
    std::vector<Complex> words(is_root() || rank == rank_ ? ceil_div(sizes[rank], complex_bytes)
                                                          : 0);
    auto* const letters = reinterpret_cast<char*>(words.data());
    if (rank == rank_) {
      std::ranges::copy(text, letters);
      send(words, 0);
    } else if (is_root()) {
      receive(words, rank);
      all.append(letters, sizes[rank]);
    }
  }
  return is_root() ? all : "";
}

void Communicator::broadcast(Matrix& matrix, int root) const {
  std::vector<Index> extent{matrix.rows(), matrix.cols()};
  broadcast_bytes(std::as_writable_bytes(std::span(extent)), root);
  if (rank_ != root) matrix = Matrix(extent[0], extent[1]);
  broadcast_bytes(std::as_writable_bytes(matrix.values()), root);
}

void Communicator::broadcast(Message& message, int root) const {
  message.parts.resize(max(rank_ == root ? std::ssize(message.parts) : 0));
  for (Message::Part& part : message.parts) {
    broadcast(part.option, root);
    broadcast(part.text, root);
  }
}

bool Communicator::all_have(std::span<const double> values) const {
  std::uint64_t state = values.size();
  for (const double value : values) state = scramble(state + std::bit_cast<std::uint64_t>(value));
  const auto digest = static_cast<Index>(state >> 1U);
  return max(digest) == min(digest);
}

void Communicator::require_same(const Message& name, std::span<const double> values) const {
  if (!all_have(values))
    refuse(name, "the ranks were given different values", "pass the same on every rank");
}

void Communicator::agree(const std::function<void()>& work) const {
  std::optional<Error> failure;
  try {
    work();
  } catch (...) {
    failure = current_error();
  }
  const int first = narrow(min(Index{failure ? rank_ : size_}));
  if (first == size_) return;
  const Error own = failure.value_or(Error(Error::Code::failure, {}, {}, {}));
  std::vector code{own.code()};
  broadcast(code, first);
  std::array messages{own.subject(), own.cause(), own.remedy()};
  for (Message& message : messages) broadcast(message, first);
  throw AgreedError({code[0], messages[0], messages[1], messages[2]});
}

void Communicator::on_root(const std::function<void()>& work) const {
  agree([&] {
    if (is_root()) work();
  });
}

void agree(MPI_Comm comm, const std::function<void()>& work) {
  Communicator::borrowed(comm).agree(work);
}
void on_root(MPI_Comm comm, const std::function<void()>& work) {
  Communicator::borrowed(comm).on_root(work);
}
void broadcast(MPI_Comm comm, std::string& text) { Communicator::borrowed(comm).broadcast(text); }
std::string joined(MPI_Comm comm, const std::string& text) {
  return Communicator::borrowed(comm).joined(text);
}

}  // namespace tqdeim
