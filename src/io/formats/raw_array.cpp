#include "io/formats/raw_array.hpp"

#include <algorithm>
#include <bit>
#include <cstring>

#include "core/failure.hpp"
#include "core/sizes.hpp"

namespace tqdeim::io {
namespace {

bool is_swapped(Encoding encoding) {
  return encoding.big_endian != (std::endian::native == std::endian::big);
}

double from_half(std::uint16_t bits) {
  const int exponent = bits >> 10U & 31U;
  const double fraction = bits & 1023U;
  const double special = fraction == 0 ? HUGE_VAL : NAN;
  const double finite =
      std::ldexp(fraction + (exponent > 0 ? 1024 : 0), std::max(exponent, 1) - 25);
  return std::copysign(exponent == 31 ? special : finite, bits >= 0x8000 ? -1.0 : 1.0);
}

template <class Bits, class Convert>
void decode_as(const char* bytes, bool swapped, std::span<double> values, const Convert& convert) {
  const auto load = [&](std::size_t i) {
    Bits bits = 0;
    std::memcpy(&bits, bytes + i * sizeof bits, sizeof bits);
    return bits;
  };
  if (!swapped) {
    for (std::size_t i = 0; i < values.size(); ++i) values[i] = convert(load(i));
    return;
  }
  for (std::size_t i = 0; i < values.size(); ++i) {
    values[i] = convert(static_cast<Bits>(__builtin_bswap64(load(i)) >> (64 - 8 * sizeof(Bits))));
  }
}

template <class Bits>
void decode_width(Encoding encoding, const char* bytes, std::span<double> values) {
  const auto run = [&](const auto& convert) {
    decode_as<Bits>(bytes, is_swapped(encoding), values, convert);
  };
  if (encoding.kind == 'u') {
    run([](Bits bits) { return static_cast<double>(bits); });
  } else if (encoding.kind == 'i') {
    run([](Bits bits) { return static_cast<double>(static_cast<std::make_signed_t<Bits>>(bits)); });
  } else if constexpr (sizeof(Bits) == 2) {
    run(from_half);
  } else if constexpr (sizeof(Bits) == 4) {
    run([](Bits bits) { return double{std::bit_cast<float>(bits)}; });
  } else if constexpr (sizeof(Bits) == 8) {
    run([](Bits bits) { return std::bit_cast<double>(bits); });
  }
}

class RawArray final : public Array {
 public:
  RawArray(std::shared_ptr<ByteSource> source, Index start, Encoding encoding, const Extent& extent,
           Index gap)
      : source_(std::move(source)),
        start_(start),
        encoding_(encoding),
        // An empty array can claim other sizes whose product overflows.
        strides_(product(extent) == 0 ? Extent(extent.size()) : strides_of(extent)) {
    for (Index& stride : strides_) stride *= encoding.value_bytes();
    if (gap > 0) strides_[0] += gap;
  }

  void read(const Box& box, std::span<double> values) override {
    // A run is as many of the last axes as lie together in the file.
    const Extent counts = extent_of(box);
    Index outer = std::ssize(box);
    Index run = encoding_.value_bytes();
    while (outer > 0 && (counts[outer - 1] == 1 || strides_[outer - 1] == run))
      run *= counts[--outer];
    // Reading over a short gap is cheaper than another call.
    Index reach = run;
    for (Index axis = outer - 1;
         axis >= 0 && (counts[axis] == 1 || strides_[axis] - reach <= 2 * kibibyte); --axis) {
      reach += (counts[axis] - 1) * strides_[axis];
    }
    const Index numbers = run / encoding_.bytes;
    Index position = start_ + offset_in(Box(box.size()), box, strides_);
    Index end = 0;
    Extent counter(outer);
    for (Index done = 0; done < std::ssize(values); done += numbers) {
      if (position >= end) end = position + reach;
      read_run(position, end, values.subspan(done, numbers));
      for (Index axis = outer - 1; axis >= 0; --axis) {
        position += strides_[axis];
        if (++counter[axis] < counts[axis]) break;
        position -= counts[axis] * strides_[axis];
        counter[axis] = 0;
      }
    }
  }

 private:
  /// May read ahead as far as `end`.
  void read_run(Index position, Index end, std::span<double> values) {
    const bool native = encoding_.is_native_double();
    while (!values.empty()) {
      if (position < held_.begin || position + encoding_.bytes > held_.end) {
        if (native && end - position == std::ssize(values) * real_bytes) {
          source_->read(position, {reinterpret_cast<char*>(values.data()), values.size_bytes()});
          return;
        }
        held_ = {};
        buffer_.resize(std::min(end - position, 128 * kibibyte));
        source_->read(position, buffer_);
        held_ = {position, position + std::ssize(buffer_)};
      }
      const Index count = std::min(std::ssize(values), (held_.end - position) / encoding_.bytes);
      decode(encoding_, &buffer_[position - held_.begin], values.first(count));
      values = values.subspan(count);
      position += count * encoding_.bytes;
    }
  }

  std::shared_ptr<ByteSource> source_;
  Index start_;
  Encoding encoding_;
  Extent strides_;  ///< in bytes
  std::vector<char> buffer_;
  Range held_;
};

}  // namespace

bool Encoding::known() const {
  const bool width = bytes == 2 || bytes == 4 || bytes == 8;
  return kind == 'f' ? width : (kind == 'i' || kind == 'u') && (width || bytes == 1);
}

bool Encoding::is_native_double() const {
  return kind == 'f' && bytes == real_bytes && !is_swapped(*this);
}

std::optional<Encoding> numpy_encoding(std::string_view type) {
  if (type.size() < 3 || std::string_view("<>|=").find(type[0]) == std::string_view::npos)
    return {};
  const bool big_endian =
      type[0] == '>' || (type[0] == '=' && std::endian::native == std::endian::big);
  Encoding encoding{type[1], parse_whole(type.substr(2)).value_or(0), false, big_endian};
  if (encoding.kind == 'b') encoding.kind = 'u';
  if (encoding.kind == 'c' && encoding.bytes % 2 == 0)
    encoding = {'f', encoding.bytes / 2, true, big_endian};
  return encoding.known() ? std::optional(encoding) : std::nullopt;
}

std::string Encoding::name() const {
  if (kind == 'f') return fmt::format("{}{}", complex ? "complex" : "float", 8 * value_bytes());
  return fmt::format("{}{}int{}", complex ? "complex " : "", kind == 'u' ? "u" : "", 8 * bytes);
}

void decode(Encoding encoding, const char* bytes, std::span<double> values) {
  if (encoding.bytes == 1) decode_width<std::uint8_t>(encoding, bytes, values);
  if (encoding.bytes == 2) decode_width<std::uint16_t>(encoding, bytes, values);
  if (encoding.bytes == 4) decode_width<std::uint32_t>(encoding, bytes, values);
  if (encoding.bytes == 8) decode_width<std::uint64_t>(encoding, bytes, values);
}

std::unique_ptr<Array> make_raw_array(std::shared_ptr<ByteSource> source, Index start,
                                      Encoding encoding, const Extent& extent, Index gap) {
  return std::make_unique<RawArray>(std::move(source), start, encoding, extent, gap);
}

}  // namespace tqdeim::io
