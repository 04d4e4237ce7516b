#include "core/failure.hpp"
#include "support.hpp"

namespace tqdeim::test {
namespace {

Error error_of(const std::function<void()>& work) {
  try {
    work();
  } catch (const Error& error) {
    return error;
  }
  return {Error::Kind::system, "nothing was thrown"};
}

std::string as_keyword(std::string_view option, std::string_view value) {
  return fmt::format("{}={}", option, value);
}

}  // namespace

BOOST_AUTO_TEST_SUITE(errors)

BOOST_AUTO_TEST_CASE(an_error_of_one_rank_reaches_all_with_its_parts) {
  const Error error = error_of([] {
    world().agree([] {
      if (world().rank() == world().size() - 1)
        throw Error(Error::Code::over_budget, "--modes", "too large", "pass " + option("modes", 2));
    });
  });
  BOOST_TEST((error.code() == Error::Code::over_budget && error.kind() == Error::Kind::input));
  BOOST_TEST(error.what() == std::string("--modes: too large; pass --modes 2"));
  // The subject is a file that only looks like an option.
  BOOST_TEST(error.message().text(as_keyword) == "--modes: too large; pass modes=2");
}

BOOST_AUTO_TEST_CASE(a_callers_own_error_keeps_its_text_and_kind) {
  for (const Error::Kind kind : {Error::Kind::input, Error::Kind::system}) {
    const Error error = error_of([&] { world().on_root([&] { throw Error(kind, "mine"); }); });
    BOOST_TEST((error.kind() == kind));
    BOOST_TEST(error.what() == std::string("mine"));
  }
}

BOOST_AUTO_TEST_CASE(a_progress_callback_of_one_rank_can_stop_all) {
  const auto stop = [](std::string_view phase, double) {
    if (phase == "svd" && world().is_root()) throw Error(Error::Kind::input, "stop");
  };
  // The two slices are shared from three ranks on, and the unfolding takes several steps.
  const Dense train = random_tensor(2, {200, 60, 2});
  for (const Method method : {Method::t_qdeim, Method::qdeim}) {
    BOOST_TEST(refuses(
        [&] { fit_dense(train, {.method = method, .modes = 2}, {.threads = 1, .progress = stop}); },
        "stop"));
  }
}

BOOST_AUTO_TEST_CASE(a_fit_can_be_stopped_while_it_places_sensors) {
  const auto stop = [](std::string_view phase, double done) {
    if (phase == "sensors" && done > 0 && world().is_root())
      throw Error(Error::Kind::input, "stop");
  };
  const Dense train = random_tensor(2, {20, 8, 2});
  for (const Method method : {Method::t_deim, Method::t_wiener, Method::window}) {
    BOOST_TEST(refuses(
        [&] { fit_dense(train, {.method = method, .sensors = 3}, {.progress = stop}); }, "stop"));
  }
}

BOOST_AUTO_TEST_CASE(a_sensor_that_fails_on_one_rank_alone_is_refused) {
  if (world().size() == 1) return;
  const Model model =
      fit_dense(random_tensor(2, {20, 8, 2}), {.method = Method::t_coupled, .sensors = 3});
  std::vector<double> readings(3 * 2 * 2, 1);
  if (world().is_root()) readings[0] = readings[1] = NAN;
  BOOST_TEST(refuses([&] { reconstruct(model, readings); }, "different values"));
}

BOOST_AUTO_TEST_CASE(the_code_says_what_went_wrong) {
  using enum Error::Code;
  const Dense train = random_tensor(1, {12, 5, 4});
  const Error too_many = error_of([&] { fit_dense(train, {.modes = 6}); });
  BOOST_TEST((too_many.code() == bad_option && too_many.subject() == option("modes")));
  BOOST_TEST((error_of([&] { fit_dense(Dense(12, 5, 4), {.modes = 2}); }).code() == bad_input));
  BOOST_TEST(
      (error_of([&] { fit_dense(train, {.modes = 2}, {.memory = 1}); }).code() == over_budget));

  const Model model = fit_dense(train, {.modes = 2});
  BOOST_TEST(
      (error_of([&] { reconstruct(model, std::vector<double>(8, NAN)); }).code() == bad_readings));
  const Folder folder;
  save_model(model, folder.path / "m.h5");
  world().on_root([&] { std::filesystem::resize_file(folder.path / "m.h5", 3000); });
  const Error cut = error_of([&] { load_model(MPI_COMM_WORLD, folder.path / "m.h5"); });
  BOOST_TEST((cut.code() == damaged_file));
  BOOST_TEST(cut.cause().text() == "it is cut short");
}

BOOST_AUTO_TEST_SUITE_END()

}  // namespace tqdeim::test
