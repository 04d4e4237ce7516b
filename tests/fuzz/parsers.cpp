// libFuzzer targets for the parsers that we wrote; FUZZ_TARGET names the one to build. A refusal is
// a good outcome. A crash, another exception or a result outside the contract is not.

#include <algorithm>
#include <cstdint>
#include <cstdlib>

#include "core/sizes.hpp"
#include "core/text.hpp"
#include "io/dataset/selection.hpp"
#include "io/formats/matlab5_header.hpp"
#include "io/formats/netcdf_header.hpp"
#include "io/formats/npy_header.hpp"
#include "io/lists/place_lists.hpp"
#include "io/readings/readings_file.hpp"
#include "io/text/list_warnings.hpp"
#include "io/text/nesting.hpp"
#include "tqdeim/core/error.hpp"

namespace tqdeim::fuzz {
namespace {

void require(bool holds) {
  if (!holds) std::abort();
}

void or_refused(const std::function<void()>& work) {
  try {
    work();
  } catch (const Error& error) {
    require(error.kind() == Error::Kind::input);
  }
}

class Bytes final : public io::ByteSource {
 public:
  explicit Bytes(std::string_view bytes) : bytes_(bytes) {}
  [[nodiscard]] Index size() const override { return std::ssize(bytes_); }
  void read(Index position, std::span<char> bytes) override {
    if (bytes.empty()) return;
    require(position >= 0 && position + std::ssize(bytes) <= size());
    std::ranges::copy(bytes_.substr(position, bytes.size()), bytes.begin());
  }

 private:
  std::string_view bytes_;
};

[[maybe_unused]] void npy(std::string_view text) {
  or_refused([&] {
    Bytes bytes(text);
    const io::NpyHeader header = io::read_npy_header(bytes, "fuzz");
    if (!header.encoding) return;
    require(product(header.shape) <=
            (bytes.size() - header.data_start) / header.encoding->value_bytes());
  });
}

/// Reads an array whole, unless compression lets it claim more than is worth trying.
void read_all(io::Array& array, const Extent& extent) {
  if (product(extent) == 0 || product(extent) > mebibyte) return;
  std::vector<double> values(product(extent));
  array.read(io::whole_box(extent), values);
}

[[maybe_unused]] void netcdf(std::string_view text) {
  or_refused([&] {
    const auto bytes = std::make_shared<Bytes>(text);
    for (io::ClassicVariable& each : io::read_netcdf_header(*bytes, "fuzz")) {
      const auto attribute = [&](const char* name) { return each.attributes[name]; };
      io::Variable variable{each.name, each.extent, ""};
      io::set_netcdf_packing(variable, attribute, each.encoding, true);
      const auto array =
          io::make_raw_array(bytes, each.start, each.encoding, each.extent, each.gap);
      read_all(*array, each.extent);
      if (variable.packing.doubt) io::settle_valid_range(variable, *array);
    }
  });
}

[[maybe_unused]] void matlab(std::string_view text) {
  if (text.size() < 128) return;
  or_refused([&] {
    const auto bytes = std::make_shared<Bytes>(text);
    for (const io::MatlabVariable& each : io::read_matlab5_header(bytes, "fuzz"))
      read_all(*io::open_matlab5_part(bytes, "fuzz", each, each.encoding.complex), each.extent);
  });
}

[[maybe_unused]] void nesting(std::string_view text) {
  or_refused([&] { io::check_nesting("fuzz", text); });
}

[[maybe_unused]] void lists(std::string_view text) {
  or_refused([&] {
    for (const Index place : io::places_in({"fuzz", io::plain_text(text)}, {5, 4})) {
      require(place >= 0 && place < 20);
    }
  });
  or_refused([&] { require(io::list_warnings({"fuzz", io::plain_text(text)}).size() <= 7); });
  or_refused([&] { require(io::costs_in({"fuzz", io::plain_text(text)}, 3).size() == 3); });
}

[[maybe_unused]] void csv(std::string_view text) {
  const std::vector<Index> sensors{7, 1};
  for (const Index times : {1, 2, 3}) {
    or_refused([&] {
      require(std::ssize(io::readings_in({"fuzz", io::plain_text(text)}, sensors, times, "")) ==
              2 * times);
    });
  }
}

[[maybe_unused]] void selections(std::string_view text) {
  or_refused([&] {
    for (const Range range : io::parse_samples(text, 50)) {
      require(range.begin >= 0 && range.begin < range.end && range.end <= 50);
    }
  });
  or_refused([&] { require(!io::parse_axes(text).empty()); });
  require(parse_bytes(text).value_or(1) > 0);
  require(!io::naturally_before(text, text));
}

}  // namespace
}  // namespace tqdeim::fuzz

// NOLINTNEXTLINE(readability-identifier-naming): libFuzzer calls it
extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size) {
  tqdeim::fuzz::FUZZ_TARGET({reinterpret_cast<const char*>(data), size});
  return 0;
}
