// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/nbplc/mask_checker.h>

#include "blocks/control.h"
#include "blocks/judged_stream.h"
#include "blocks/reporting_sink.h"
#include "blocks/verdict_ports.h"
#include "rules/live_verdict.h"

namespace gr::nbplc
{
namespace
{

enum checker_output { margin_output, readings_output, limits_output };

class mask_checker_impl : public mask_checker, public reporting_sink<judged_stream, check_result>
{
public:
    mask_checker_impl(const tone_mask& mask, double sample_rate, const check_options& options,
                      const display_axis& axis)
        : gr::sync_block(
              "mask_checker", gr::io_signature::make(1, 1, sizeof(float)),
              gr::io_signature::makev(0, 3, {sizeof(float), axis.item_size(), axis.item_size()})),
          reporting_sink(mask, sample_rate, options),
          d_mask(*this, mask, sample_rate, d_stream.approval()), d_results(*this, "results"),
          d_axis(axis)
    {
    }

    void set_mask(const tone_mask& mask) override { d_mask.set(mask); }
    tone_mask mask() const override { return d_mask.latest(); }

    check_result result() override
    {
        std::unique_lock lock(d_mutex);
        follow_mask();
        const auto judge = d_stream.verdict_on(d_stream.observe(true));
        lock.unlock();
        return judge();
    }

    void on_finish(finish_handler handle) override { set_finish_handler(std::move(handle)); }

    bool stop() override
    {
        std::unique_lock lock(d_mutex);
        d_stream.finish(input_ended());
        lock.unlock();
        return reporting_sink::stop();
    }

private:
    void follow_mask()
    {
        if (const auto mask = d_mask.take_change())
            d_stream.change_mask(*mask, d_unsure_seconds);
    }

    check_result result_so_far() override { return result(); }

    void before_samples() override
    {
        d_unsure_seconds = seconds_on_their_way(*this, d_stream.sample_rate());
        follow_mask();
    }

    void report(double seconds, bool last, gr_vector_void_star& output) override
    {
        std::unique_lock lock(d_mutex);
        if (last)
            d_stream.finish(true);
        else
            d_stream.checkpoint();
        lock.unlock();
        if (output.empty() && !d_results.connected())
            return;
        const auto found = result();
        auto facts = pmt::dict_add(pmt::make_dict(), pmt::mp("seconds"), pmt::from_double(seconds));
        d_results.publish(rules::name_of(found.verdict), found,
                          pmt::dict_add(facts, pmt::mp("last"), pmt::from_bool(last)));

        if (const auto* rule = worst_rule(found); rule && rule->margin_db)
            give(output, margin_output, {float(*rule->margin_db)});
        std::vector<float> readings(d_axis.points), limits(d_axis.points);
        d_axis.write(found, readings.data(), limits.data());
        give(output, readings_output, readings);
        give(output, limits_output, limits);
    }

    changing_mask d_mask;
    double d_unsure_seconds = 0;
    verdict_ports d_results;
    const display_axis d_axis;
};

} // namespace

mask_checker::sptr mask_checker::make(const tone_mask& mask, double sample_rate,
                                      const check_options& options, const display_axis& axis)
{
    return gnuradio::make_block_sptr<mask_checker_impl>(mask, sample_rate, options, axis);
}

} // namespace gr::nbplc
