#include "io/formats/cf_attributes.hpp"

#include <fmt/ranges.h>

#include <algorithm>
#include <limits>
#include <set>

#include "core/failure.hpp"
#include "core/random.hpp"
#include "core/sizes.hpp"
#include "core/text.hpp"

namespace tqdeim::io {
namespace {

/// Some writers spell a number as text.
std::vector<double> numbers_of(const Attribute& attribute) {
  const auto spelt = parse_number(attribute.text);
  return spelt ? std::vector{*spelt} : attribute.numbers;
}

double first_or(const std::vector<double>& numbers, double otherwise) {
  return numbers.empty() ? otherwise : numbers[0];
}

double count_of_codes(Encoding encoding) { return std::pow(256.0, to_double(encoding.bytes)); }

Interval given_range(const Attributes& attribute) {
  const std::vector<double> both = numbers_of(attribute("valid_range"));
  if (both.size() == 2) return {both[0], both[1]};
  return {first_or(numbers_of(attribute("valid_min")), -HUGE_VAL),
          first_or(numbers_of(attribute("valid_max")), HUGE_VAL)};
}

/// The stored integers that stand for this range of values. Nothing if a limit lies so far from
/// all that `encoding` can store that nobody would have meant a value by it.
std::optional<Interval> as_stored(Interval values, const Packing& packing, Encoding encoding) {
  Interval stored{(values.least - packing.offset) / packing.scale,
                  (values.most - packing.offset) / packing.scale};
  if (packing.scale < 0) std::swap(stored.least, stored.most);
  for (const double limit : {stored.least, stored.most}) {
    if (!std::isinf(limit) && !(std::abs(limit) <= 2 * count_of_codes(encoding))) return {};
  }
  return Interval{std::round(stored.least), std::round(stored.most)};
}

/// As Packing::wrap. By section 2.2 of CF, a valid range beyond 127 makes bytes unsigned too.
double wrap_of(const Attributes& attribute, Encoding encoding) {
  const std::string mark = lower_case(attribute("_Unsigned").text);
  if (encoding.kind == 'u') return mark == "false" ? -count_of_codes(encoding) : 0;
  const Interval range = given_range(attribute);
  const bool by_range = mark.empty() && encoding.bytes == 1 && range.most > 127 &&
                        range.most <= 255 && (range.least >= 0 || std::isinf(range.least)) &&
                        !attribute("valid_range").floating && !attribute("valid_max").floating;
  return encoding.kind == 'i' && (mark == "true" || by_range) ? count_of_codes(encoding) : 0;
}

/// Bytes have none, since all their values are in use.
std::vector<double> netcdf_default_fill(Encoding encoding) {
  if (encoding.bytes == 1) return {};
  if (encoding.kind == 'f') return {0x1.ep122};
  return {encoding.kind == 'i' ? 1 - count_of_codes(encoding) / 2 : count_of_codes(encoding) - 1};
}

/// All stored numbers of a small variable, or else pieces from all over it.
std::vector<double> some_numbers(const Variable& variable, Array& array) {
  constexpr Index pieces = 16;
  constexpr Index piece_values = 16 * kibibyte;
  const Box all = whole_box(variable.extent);
  std::vector<double> numbers;
  const auto add = [&](const Box& box) {
    numbers.resize(numbers.size() + volume(box));
    array.read(box, std::span(numbers).last(volume(box)));
  };
  if (volume(all) <= pieces * piece_values) {
    if (volume(all) > 0) add(all);
    return numbers;
  }
  // A piece stays within as few chunks as it can, since each is decoded whole.
  const Extent ones(all.size(), 1);
  const Extent unit = variable.chunk.empty() ? ones : variable.chunk;
  const Box chunks = overlap(all, whole_box(slab_shape(all, unit, piece_values)));
  const Extent shape = slab_shape(chunks, ones, piece_values);
  for (Index piece = 0; piece < pieces; ++piece) {
    Box box;
    for (Index axis = 0; axis < std::ssize(all); ++axis) {
      const auto drawn = static_cast<Index>(random_bits(piece, axis) >> 1U) % all[axis].end;
      const Index begin = drawn / shape[axis] * shape[axis];
      box.push_back({begin, std::min(begin + shape[axis], all[axis].end)});
    }
    add(box);
  }
  return numbers;
}

}  // namespace

Packing packing_of(const Attributes& attribute, Encoding encoding,
                   const std::vector<double>& fill) {
  const bool single = encoding.kind == 'f' && encoding.bytes == 4;
  Packing packing{.wrap = wrap_of(attribute, encoding),
                  .scale = first_or(numbers_of(attribute("scale_factor")), 1),
                  .offset = first_or(numbers_of(attribute("add_offset")), 0)};
  // An attribute can have a wider type than the numbers that it is compared with.
  const auto stored = [&](double number) {
    if (single && std::abs(number) <= std::numeric_limits<float>::max())
      number = static_cast<float>(number);
    return packing.unwrapped(number);
  };
  for (const double number : numbers_of(attribute("_FillValue")))
    packing.missing.push_back(stored(number));
  if (packing.missing.empty())
    std::ranges::transform(fill, std::back_inserter(packing.missing), stored);
  for (const double number : numbers_of(attribute("missing_value"))) {
    if (std::ranges::count(packing.missing, stored(number)) == 0)
      packing.missing.push_back(stored(number));
  }
  std::erase_if(packing.missing, [](double number) { return std::isnan(number); });

  const Interval range = given_range(attribute);
  packing.valid = {stored(range.least), stored(range.most)};
  if (encoding.kind == 'f' || (packing.scale == 1 && packing.offset == 0)) return packing;
  if (std::floor(range.least) != range.least || std::floor(range.most) != range.most) {
    // Fractions cannot be meant for stored integers. Like netCDF4-python, we leave them out.
    packing.valid = {};
  } else if (const auto unpacked = as_stored(range, packing, encoding);
             unpacked && *unpacked != packing.valid) {
    const auto floating = [&](const char* name) { return attribute(name).floating; };
    packing.doubt = {*unpacked,
                     floating("valid_range") || floating("valid_min") || floating("valid_max")};
  }
  return packing;
}

void set_netcdf_packing(Variable& variable, const Attributes& attribute, Encoding encoding,
                        bool prefilled) {
  variable.packing = packing_of(attribute, encoding, netcdf_default_fill(encoding));
  if (!variable.attribute("units").empty())
    variable.attributes["month_lengths"] =
        fmt::format("{}", fmt::join(attribute("month_lengths").numbers, " "));
  if (encoding.bytes != 1 || !variable.packing.missing.empty() || !prefilled) return;
  variable.caveats.push_back(
      {fmt::format("its bytes have no _FillValue, so {} is a value, though some tools mask it",
                   encoding.kind == 'i' ? -127 : 255),
       "bytes"});
}

// CF means the range for stored numbers, and netCDF-Java means it for values if it has their type.
// The type alone does not tell, since netCDF4-python casts whole limits to the stored type.
void settle_valid_range(Variable& variable, Array& array) {
  Packing& packing = variable.packing;
  const Packing::Doubt doubt = *std::exchange(packing.doubt, {});
  std::vector<double> numbers = some_numbers(variable, array);
  Packing{.missing = packing.missing, .wrap = packing.wrap}.unpack(numbers);
  std::erase_if(numbers, [](double number) { return std::isnan(number); });
  Index for_values = 0;
  Index for_stored = 0;
  std::set<double> disputed;
  for (const double number : numbers) {
    if (doubt.as_values.contains(number) == packing.valid.contains(number)) continue;
    ++(packing.valid.contains(number) ? for_stored : for_values);
    if (!packing.valid.contains(number)) disputed.insert(number);
  }
  // Beyond a range of stored numbers lie a few codes (MODIS has eight) and rare outliers.
  constexpr std::size_t most_codes = 10;
  const bool varied = disputed.size() > most_codes;
  const bool many = 10 * for_values > std::ssize(numbers);
  const bool typed = doubt.typed_as_values && for_values > 0;
  const bool none_left = many && for_values == std::ssize(numbers);
  const bool two_signs = varied ? many || typed : many && typed;
  const bool of_values = for_values >= for_stored && (none_left || two_signs);
  if (of_values) packing.valid = doubt.as_values;
  if (!of_values && !varied && !typed) return;
  variable.caveats.push_back(
      {fmt::format("its valid range may be in packed or in unpacked units, and is taken as {}",
                   of_values ? "unpacked" : "packed"),
       of_values ? "unpacked range" : "packed range"});
}

}  // namespace tqdeim::io
