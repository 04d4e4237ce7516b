#include "study/case_runner.hpp"

#include <algorithm>
#include <cmath>

#include "core/extra_rows.hpp"
#include "core/failure.hpp"
#include "core/lists.hpp"
#include "core/stopwatch.hpp"
#include "io/dataset/file_source.hpp"
#include "io/results/model_format.hpp"
#include "io/results/sensor_table.hpp"
#include "method/data/training_form.hpp"
#include "method/evaluation/evaluate_readings.hpp"
#include "method/evaluation/usual_sample.hpp"
#include "study/sensor_list.hpp"
#include "tqdeim/io/export.hpp"
#include "tqdeim/method/reconstruct.hpp"

namespace tqdeim::study {
namespace {

/// Where a sensor lacks a whole training sample, it reads what the fit filled in, or its usual
/// sample if the fit left that out. So it does not fail.
void stand_in_for_outages(const Communicator& comm, const Model& model, PreparedSource& data,
                          Shape shape, std::span<double> readings) {
  const std::vector<Index> rows = channel_rows(model.summary());
  std::vector<double> filled = read_rows(comm, data, rows);
  const Index tube = shape.doubles_per_tube();
  const std::vector<Index> kept =
      shape.samples > 1 ? data.kept().whole_samples() : std::vector<Index>();
  for (Index i = 0; !kept.empty() && i < std::ssize(readings) / tube; ++i) {
    const std::span<double> own = readings.subspan(i * tube, tube);
    if (!std::ranges::all_of(own, [](double value) { return std::isnan(value); })) continue;
    const Index channel = i / shape.samples;
    const auto [first, last] = std::ranges::equal_range(kept, i % shape.samples);
    const Range used = first != last ? Range{first - kept.begin(), last - kept.begin()}
                                     : Range{0, std::ssize(kept)};
    std::ranges::fill(own, 0);
    for (Index j = used.begin * tube; j < used.end * tube; ++j)
      own[j % tube] += filled[channel * std::ssize(kept) * tube + j] / to_double(used.size());
    data.scaling().undo({rows[channel], rows[channel] + 1}, own);
  }
}

}  // namespace

CaseRunner::CaseRunner(const Communicator& comm, const Study& study, const RunOptions& options)
    : comm_(comm), study_(study), options_(options), train_(open_data(study.train)) {
  if (!study.test.names.empty()) test_ = open_data(study.test);
}

std::unique_ptr<Dataset> CaseRunner::open_data(const Inputs& inputs) const {
  auto source = open_dataset(comm_.handle(), inputs);
  dynamic_cast<io::FileSource&>(*source).order_like(study_.labels, "the training data");
  for (const Message& warning : source->warnings()) {
    if (std::ranges::count(study_.warnings, warning) == 0) options_.warn(warning);
  }
  return source;
}

void CaseRunner::run(const Case& chosen, const Groundwork& shared, FitOptions options,
                     const Resources& resources) {
  const Stopwatch clock;
  // The prepared data has them.
  options.weights = std::vector<double>();
  const Model model = finished(draft_on(comm_, shared, options, resources));
  const FitSeconds before =
      shared.basis ? shared.basis->seconds : FitSeconds{.prepare = shared.data->seconds()};
  Json record{
      {"format_version", io::format_version},
      {"ranks", comm_.size()},
      {"model", io::json_of(model.summary())},
      {"seconds", {{"svd", before.prepare + before.read + before.svd}, {"rest", clock.seconds()}}}};
  const double noise = added_noise_of(chosen.choices);
  const Configuration& configuration = study_.configuration;
  const TrustOptions trust = has_trust(model)
                                 ? TrustOptions{configuration.interval, configuration.reject}
                                 : TrustOptions();
  if (!has_trust(model) && !usual_) {
    const Index series = count_series(train_->labels()) * count_variables(train_->labels());
    usual_ = baseline_of(comm_, *with_missing_rows(comm_, *train_, series), {}).usual;
  }
  std::vector<double> readings;
  Evaluation evaluation;
  for (const Index split : {0, 1}) {
    const std::unique_ptr<Dataset>& fields = split == 0 ? train_ : test_;
    if (!fields) continue;
    readings = sample(model, *fields);
    if (split == 0 && train_->labels().lengths.empty() &&
        (shared.data->filled_values() > 0 || shared.data->shape() != shared.source->shape()))
      stand_in_for_outages(comm_, model, *shared.data, train_->shape(), readings);
    std::vector<double> levels(count_sensor_channels(model.summary()), noise);
    levels.resize(count_channels(model.summary()));
    add_noise(model.summary(), levels, 2 * study_.configuration.seed + split, readings);
    evaluation =
        evaluate_readings(model, *fields, readings,
                          {noise == 0, trust, usual_ ? &*usual_ : nullptr}, options_.resources);
    record[split == 0 ? "train" : "test"] = io::json_of(evaluation, model.labels());
    warn(chosen, evaluation.warnings);
  }
  const std::vector<std::string> warnings = texts_of(model.warnings(), as_key);
  record["model"]["warnings"] = warnings;
  warn(chosen, warnings);
  take_pictures(chosen, model.with_times((test_ ? test_ : train_)->shape().times), readings,
                evaluation, trust, record);
  record["places"] = sensor_columns(model.sensors(), labels_of_sensors(model.labels()));
  if (study_.configuration.keep_models) {
    write_model(model, {.path = model_file(study_.folder, chosen.id), .command = options_.command});
  }
  if (const std::string& form = study_.configuration.export_as; !form.empty()) {
    if (model.data().estimator().live_terms().empty()) {
      warn(chosen,
           {"its model needs whole samples, so it is not exported; best takes live = true"});
    } else {
      export_model(
          model,
          {model_file(study_.folder, chosen.id).replace_extension(form == "fmu" ? form : "")},
          {.interval = trust.interval, .reject = trust.reject});
    }
  }
  // The record comes last: once it exists, the case counts as done.
  comm_.on_root([&] {
    io::replace_file(case_file(study_.folder, chosen.id, ".csv"),
                     io::sensors_csv(model.sensors(), model.labels()));
    io::replace_file(case_file(study_.folder, chosen.id), io::dump(record, -1));
  });
  options_.tell(fmt::format("{}: {} error {:.3g}", describe(chosen.choices),
                            test_ ? "test" : "train",
                            evaluation.mean_relative_frobenius_error.value_or(NAN)));
}

void CaseRunner::warn(const Case& chosen, const std::vector<std::string>& warnings) {
  comm_.agree([&] { refuse_if_strict(study_.train.strict, warnings); });
  for (const std::string& warning : warnings) {
    if (warned_.insert(warning).second)
      options_.tell(fmt::format("{}: warning: {}", describe(chosen.choices), warning));
  }
}

void CaseRunner::take_pictures(const Case& chosen, const Model& model,
                               std::span<const double> readings, const Evaluation& evaluation,
                               const TrustOptions& trust, Json& record) {
  const Index samples = std::ssize(evaluation.samples);
  const auto first_alive = std::ranges::find_if(
      evaluation.samples, [](const SampleErrors& each) { return each.norm > 0; });
  const Index number = study_.configuration.pictured_sample.value_or(
      (first_alive - evaluation.samples.begin()) % samples);
  const Index tube = model.summary().shape.doubles_per_tube();
  std::vector<double> seen;
  for (Index sensor = 0; sensor < count_channels(model.summary()); ++sensor) {
    append(seen, readings.subspan((sensor * samples + number) * tube, tube));
  }
  std::vector<double> estimate;
  comm_.agree([&] {
    estimate.resize((trust.interval > 0 ? 3 : 1) * model.own_rows().size() * tube);
    if (pictured_ != number) truth_ = read_pictured(number, model.own_rows());
    pictured_ = number;
  });
  const Stopwatch clock;
  const Assessment found =
      reconstruct_into(model, {std::move(seen)}, estimate, trust,
                       {options_.resources.memory, options_.resources.threads});
  record["seconds"]["online"] = comm_.max(clock.seconds());
  if (trust.interval > 0) record["series"] = series_of(model, truth_, estimate, found);
  make_pictures(model, truth_, estimate, study_.configuration.pictured_time,
                [&](Index variable, const Picture& picture) {
                  Json& frame =
                      variable == 0 ? record["picture"] : record["further_pictures"][variable - 1];
                  frame = picture.frame;
                  frame["sample"] = number;
                  comm_.on_root([&] {
                    io::replace_file(picture_file(study_.folder, chosen.id, variable),
                                     {reinterpret_cast<const char*>(picture.pixels.data()),
                                      picture.pixels.size() * sizeof(float)});
                  });
                });
}

std::vector<double> CaseRunner::read_pictured(Index number, Range rows) const {
  Inputs inputs = test_ ? study_.test : study_.train;
  inputs.samples = std::to_string((test_ ? test_ : train_)->sample_numbers()[number]);
  inputs.known = inputs.estimate = "";
  io::FileSource source(inputs);
  source.order_like(study_.labels, "");
  source.own(rows);
  std::vector<double> values(rows.size() * source.shape().doubles_per_row());
  if (!rows.empty()) source.read(rows, values);
  // A short run is as long as the others, with NaN past its end.
  const Index tube = (test_ ? test_ : train_)->shape().doubles_per_tube();
  const Index own = source.shape().doubles_per_tube();
  if (own == tube) return values;
  std::vector<double> padded(rows.size() * tube, NAN);
  for (Index row = 0; row < rows.size(); ++row)
    std::copy_n(&values[row * own], own, &padded[row * tube]);
  return padded;
}

}  // namespace tqdeim::study
