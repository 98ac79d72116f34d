// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/nbplc/emi_receiver.h>

#include "blocks/measured_stream.h"
#include "blocks/reporting_sink.h"

namespace gr::nbplc
{
namespace
{

class spectrum_stream : public measured_stream
{
public:
    spectrum_stream(double sample_rate, const check_options& options, double narrow_top_hz)
        : measured_stream(sample_rate, options), d_banks(measure::cispr_banks(narrow_top_hz))
    {
        spectrum_stream::make_meter(options);
    }

    measure::instrument& meter() override { return *d_meter; }

private:
    void make_meter(const check_options& options) override
    {
        d_meter.emplace(d_sample_rate, d_banks, options);
    }

    const std::vector<measure::bank_settings> d_banks;
    std::optional<measure::instrument> d_meter;
};

class emi_receiver_impl : public emi_receiver,
                          public reporting_sink<spectrum_stream, std::vector<trace>>
{
public:
    emi_receiver_impl(double sample_rate, const check_options& options, double narrow_top_hz,
                      const display_axis& axis)
        : gr::sync_block("emi_receiver", gr::io_signature::make(1, 1, sizeof(float)),
                         gr::io_signature::make(0, 3, axis.item_size())),
          reporting_sink(sample_rate, options, narrow_top_hz), d_axis(axis)
    {
    }

    std::vector<trace> traces() override
    {
        const std::scoped_lock lock(d_mutex);
        return d_stream.meter().traces();
    }

    std::uint64_t gaps() override
    {
        const std::scoped_lock lock(d_mutex);
        return d_stream.gaps();
    }

    bool clipped() override
    {
        const std::scoped_lock lock(d_mutex);
        return d_stream.clipped();
    }

    void on_finish(finish_handler handle) override { set_finish_handler(std::move(handle)); }

private:
    std::vector<trace> result_so_far() override { return traces(); }

    void report(double, bool, gr_vector_void_star& output) override
    {
        if (output.empty())
            return;
        constexpr detector detectors[]{detector::peak, detector::quasi_peak, detector::average};
        const auto found = traces();
        for (std::size_t port = 0; port < output.size(); ++port) {
            std::vector<float> readings(d_axis.points);
            d_axis.write(found, detectors[port], readings.data());
            give(output, port, readings);
        }
    }

    const display_axis d_axis;
};

} // namespace

emi_receiver::sptr emi_receiver::make(double sample_rate, const check_options& options,
                                      double narrow_top_hz, const display_axis& axis)
{
    return gnuradio::make_block_sptr<emi_receiver_impl>(sample_rate, options, narrow_top_hz, axis);
}

} // namespace gr::nbplc
