#include "core/failure.hpp"
#include "method/options/method_table.hpp"
#include "support.hpp"

namespace tqdeim::test {
namespace {

/// Stands in for any member of an aggregate.
struct AnyMember {
  template <class T>
  operator T() const {
    return T();
  }
};

template <class Aggregate, class... Members>
constexpr std::size_t count_members() {
  if constexpr (requires { Aggregate{Members{}..., AnyMember{}}; }) {
    return count_members<Aggregate, Members..., AnyMember>();
  } else {
    return sizeof...(Members);
  }
}

/// Gives the field of an option a value that is not its default.
template <class T>
void change(T& value) {
  if constexpr (std::ranges::range<T>) {
    value.resize(1);
    if constexpr (std::same_as<T, std::vector<Coordinate>>) value[0].numbers = {1};
  } else if constexpr (requires { value.emplace(); }) {
    value.emplace();
  } else {
    value = static_cast<T>(1);
  }
}

/// Calls `use` once for each option, which rank 0 alone has changed.
template <class Owner>
void check_that_ranks_must_agree(const Owner& usual, const std::function<void(const Owner&)>& use) {
  for (const Option& changed : options_of<Owner>()) {
    Owner own = usual;
    for_each_option(own, [&](const Option& row, auto& value) {
      if (row.name == changed.name && world().is_root()) change(value);
    });
    BOOST_TEST(refuses([&] { use(own); }, as_flag(changed.name, "") + ": the ranks were given"));
  }
}

}  // namespace

BOOST_AUTO_TEST_SUITE(tables)

BOOST_AUTO_TEST_CASE(every_field_of_the_options_has_one_row) {
  // Users give the noise levels as `noise`.
  BOOST_TEST(options_of<FitOptions>().size() + 1 == count_members<FitOptions>());
  // The names of the inputs, and their data in memory, are no options.
  BOOST_TEST(options_of<Inputs>().size() + 2 == count_members<Inputs>());
  for (const Option& row : option_table()) {
    BOOST_TEST(std::ranges::count(option_table(), row.field, &Option::field) == 1);
    BOOST_TEST(std::ranges::count(options_of<FitOptions>(), row.name, &Option::name) <= 1);
    BOOST_TEST(std::ranges::count(options_of<Inputs>(), row.name, &Option::name) <= 1);
  }
}

BOOST_AUTO_TEST_CASE(the_ranks_must_agree_on_every_option) {
  if (world().size() == 1) return;
  const Dense train = random_tensor(1, {12, 5, 4});
  check_that_ranks_must_agree<FitOptions>(
      {.modes = 2}, [&](const FitOptions& options) { fit_dense(train, options); });
  check_that_ranks_must_agree<Inputs>(
      {{"never opened"}}, [](const Inputs& inputs) { open_dataset(MPI_COMM_WORLD, inputs); });
}

BOOST_AUTO_TEST_CASE(every_method_forms_just_the_arrays_that_it_declares) {
  const Dense train = family(2, {20, 8, 6}, 8, 0.6);
  for (const MethodRow& row : method_table()) {
    BOOST_TEST((method_named(row.name) == row.method));
    const Model model = fit_dense(train, {.method = row.method, .modes = 3, .sensors = 4});
    const Estimator& estimator = model.data().estimator();
    BOOST_TEST(estimator_of(estimator.form(), model.summary())->form() == estimator.form());
    BOOST_TEST(model.summary().estimator == estimator.form().at("kind").get<std::string>());
    for (const StoredArray& array : estimator.arrays()) {
      if (const auto* table = std::get_if<const RealMatrix*>(&array.values)) {
        BOOST_TEST((*table)->rows() == array.rows.value_or(model.own_rows().size()));
        BOOST_TEST((*table)->cols() == array.cols);
      } else if (const auto* small = std::get_if<const std::vector<Matrix>*>(&array.values)) {
        BOOST_TEST(std::ssize(**small) == model.data().layout_for(array.times).slices().size());
        for (const Matrix& matrix : **small)
          BOOST_TEST((matrix.rows() == array.rows && matrix.cols() == array.cols));
      } else {
        BOOST_TEST(std::get<0>(array.values)->value().cols() == array.cols);
      }
    }
  }
}

BOOST_AUTO_TEST_SUITE_END()

}  // namespace tqdeim::test
