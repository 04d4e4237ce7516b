#include <fstream>

#include "core/memory_rows.hpp"
#include "parallel/machine.hpp"
#include "support.hpp"

namespace tqdeim::test {

BOOST_AUTO_TEST_SUITE(scale)

BOOST_AUTO_TEST_CASE(ranks_threads_and_message_limits_do_not_change_the_model) {
  const Communicator alone(MPI_COMM_SELF);
  const Dense train = family(1, {70, 9, 3}, 9, 0.6);
  for (const Method method : {Method::t_qdeim, Method::t_deim, Method::qdeim, Method::automatic}) {
    const FitOptions options{.method = method, .modes = 4, .sensors = 6};
    const Model expected = fit_dense(train, options, {.threads = 1}, alone);
    const Override limit(transfer_limit(), 1000);
    const Model model = fit_dense(train, options, {.threads = 2});
    BOOST_TEST(model.sensors() == expected.sensors(), boost::test_tools::per_element());
    BOOST_TEST(std::abs(evaluate_dense(model, train).mean_error /
                            evaluate_dense(expected, train).mean_error -
                        1) < 1e-7);
  }
}

BOOST_AUTO_TEST_CASE(a_streamed_fit_and_distributed_pivots_equal_the_plain_fit) {
  const Dense train = family(2, {Index{1200} * world().size(), 60, 4}, 12, 0.5);
  const Range rows = even_share(train.shape().space, world().size(), world().rank());
  const std::vector<double> values = train.rows(rows);
  MemorySource source("train", train.shape(), rows, values);
  for (const Method method : {Method::t_qdeim, Method::qdeim}) {
    const FitOptions options = complete_options({.method = method, .modes = 3}, train.shape(), {});
    const BasisRequest request = request_for({&options, 1}, train.shape(), {});
    Resources tight{unlimited, 1};
    for (Plan plan; !plan.streamed;) {
      plan = make_plan(workload_of(world(), source), request, tight);
      if (!plan.streamed) tight.memory = static_cast<Index>(plan.memory) - 1;
    }
    Basis basis = basis_of(source, options, tight);
    BOOST_TEST(basis.plan.streamed);
    basis.plan.pivot_on_one_rank = false;
    const Model streamed = finished(draft_of(basis, options, tight));
    const Model plain = fit(MPI_COMM_WORLD, source, options);
    BOOST_TEST(streamed.sensors() == plain.sensors(), boost::test_tools::per_element());
    const Dense sample = train.samples({0, 1});
    BOOST_TEST(distance(estimate(streamed, sample), estimate(plain, sample)) < 1e-8);
  }
}

BOOST_AUTO_TEST_SUITE_END()

BOOST_AUTO_TEST_SUITE(planner)

BOOST_AUTO_TEST_CASE(memory_falls_as_ranks_are_added_beyond_the_slices) {
  const Shape shape{4'000'000, 200, 101};
  double before = HUGE_VAL;
  for (const int ranks : {16, 51, 128, 512, 2048}) {
    const Plan plan = make_plan({"data", shape, ranks, ceil_div(shape.space, ranks)},
                                {.truncation = {35}}, {unlimited, 1});
    BOOST_TEST(plan.memory < before / 2);
    BOOST_TEST(plan.memory * ranks > to_double(shape.space * shape.doubles_per_row() * real_bytes));
    before = plan.memory;
  }
}

BOOST_AUTO_TEST_CASE(the_exchange_is_within_two_percent_of_what_openmpi_counted) {
  const Plan plan =
      make_plan({"data", {64000, 45, 40}, 8, 8000}, {.truncation = {20}}, {unlimited, 1});
  BOOST_TEST(plan.exchanged == 931.0 * mebibyte, boost::test_tools::tolerance(0.02));
}

BOOST_AUTO_TEST_CASE(the_budget_that_a_refusal_names_is_the_smallest) {
  const auto plan = [](Index budget) {
    return make_plan({"data", {8000, 45, 320}, 2, 4000}, {.truncation = {20}}, {budget, 1});
  };
  std::string message;
  try {
    plan(mebibyte);
  } catch (const Error& error) {
    message = error.what();
  }
  const Index named = std::stol(message.substr(message.rfind("--memory") + 9)) * mebibyte;
  BOOST_TEST(plan(named).streamed);
  BOOST_TEST(refuses([&] { plan(named - mebibyte); }, "smallest budget"));
}

BOOST_AUTO_TEST_CASE(control_groups_and_slurm_limit_the_free_memory) {
  const Folder root;
  const auto put = [&](const std::string& name, const std::string& text) {
    std::filesystem::create_directories((root.path / name).parent_path());
    std::ofstream(root.path / name) << text;
  };
  unsetenv("SLURM_MEM_PER_NODE");
  unsetenv("SLURM_MEM_PER_CPU");
  put("proc/meminfo", "MemTotal: 9000000 kB\nMemAvailable: 8000000 kB\n");
  BOOST_TEST(free_node_memory(root.path) == 8'000'000 * kibibyte);
  put("proc/self/cgroup", "0::/job/step\n");
  put("sys/fs/cgroup/job/step/memory.max", "max\n");
  put("sys/fs/cgroup/job/memory.max", "3000000000\n");
  put("sys/fs/cgroup/job/memory.stat", "anon 1000000000\nfile 500000000\n");
  BOOST_TEST(free_node_memory(root.path) == 2'000'000'000);
  put("proc/self/cgroup", "4:memory:/job\n");
  put("sys/fs/cgroup/memory/job/memory.limit_in_bytes", "700000000\n");
  BOOST_TEST(free_node_memory(root.path) == 700'000'000);
  setenv("SLURM_MEM_PER_NODE", "100", 1);
  BOOST_TEST(free_node_memory(root.path) == 100 * mebibyte);
  unsetenv("SLURM_MEM_PER_NODE");
}

BOOST_AUTO_TEST_SUITE_END()

}  // namespace tqdeim::test
