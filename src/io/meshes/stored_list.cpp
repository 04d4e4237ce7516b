#include "io/meshes/stored_list.hpp"

#include <cmath>

#include "tqdeim/core/error.hpp"

namespace tqdeim::io {
namespace {

class SomeRuns final : public Array {
 public:
  SomeRuns(std::unique_ptr<Array> whole, std::shared_ptr<const std::vector<Range>> runs,
           Index width)
      : whole_(std::move(whole)), runs_(std::move(runs)), width_(width) {}

  void read(const Box& box, std::span<double> values) override {
    Index first = 0;
    for (const Range run : *runs_) {
      const Range both = tqdeim::overlap(box[0], {first, first + run.size() * width_});
      const Index shift = run.begin * width_ - first;
      if (both.end > both.begin)
        whole_->read({{both.begin + shift, both.end + shift}},
                     values.subspan(both.begin - box[0].begin, both.size()));
      first += run.size() * width_;
    }
  }

 private:
  std::unique_ptr<Array> whole_;
  std::shared_ptr<const std::vector<Range>> runs_;
  Index width_;
};

/// The result grows as it is read, so that a size which a file only claims allocates nothing.
template <class T, class Convert>
std::vector<T> all_converted(const StoredList& list, const Convert& convert) {
  const auto array = list.open();
  std::vector<T> all;
  all.reserve(std::min(list.size, 16 * mebibyte));
  std::vector<double> some;
  for_each_piece({0, list.size}, 32 * kibibyte, [&](Range piece) {
    some.resize(piece.size());
    array->read({piece}, some);
    std::ranges::transform(some, std::back_inserter(all), convert);
  });
  return all;
}

}  // namespace

StoredList or_refused_later(const std::function<StoredList()>& make) {
  try {
    return make();
  } catch (const Error& error) {
    if (error.kind() != Error::Kind::input) throw;
    return {.open = [error]() -> std::unique_ptr<Array> { throw Error(error); },
            .signature = [error]() -> std::string { throw Error(error); },
            .check = [error]() -> std::vector<fs::path> { throw Error(error); }};
  }
}

StoredList some_of(StoredList list, const std::shared_ptr<const std::vector<Range>>& runs,
                   Index width) {
  list.size = 0;
  for (const Range run : *runs) list.size += run.size() * width;
  list.open = [=, open = list.open] { return std::make_unique<SomeRuns>(open(), runs, width); };
  return list;
}

std::vector<double> numbers_in(const StoredList& list) {
  return all_converted<double>(list, std::identity());
}

std::vector<Index> indices_in(const StoredList& list) {
  return all_converted<Index>(list, [](double number) {
    return number >= 0 && number < 0x1p53 && std::floor(number) == number
               ? static_cast<Index>(number)
               : -1;
  });
}

}  // namespace tqdeim::io
