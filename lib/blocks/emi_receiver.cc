// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/nbplc/emi_receiver.h>

#include "blocks/finish_handler.h"
#include "blocks/gap_tags.h"
#include "measure/instrument.h"

#include <mutex>

namespace gr::nbplc
{
namespace
{

/// A spectrum shows the samples as they come, wherever they were tuned.
struct plain_instrument : measure::instrument {
    using instrument::instrument;
    void note_tuning(const tuning_tag&) {}
};

class emi_receiver_impl : public emi_receiver
{
public:
    emi_receiver_impl(double sample_rate, const check_options& options, double narrow_top_hz)
        : gr::sync_block("emi_receiver", gr::io_signature::make(1, 1, sizeof(float)),
                         gr::io_signature::make(0, 0, 0)),
          d_instrument(sample_rate, measure::cispr_banks(narrow_top_hz), options)
    {
    }

    std::vector<trace> traces() override
    {
        const std::scoped_lock lock(d_mutex);
        return d_instrument.traces();
    }

    std::uint64_t gaps() override
    {
        const std::scoped_lock lock(d_mutex);
        return d_instrument.gaps();
    }

    bool clipped() override
    {
        const std::scoped_lock lock(d_mutex);
        return d_instrument.clipped();
    }

    void on_finish(std::function<void(const std::vector<trace>&)> handle) override
    {
        d_finish.set(std::move(handle));
    }

    bool stop() override
    {
        d_finish.call(*d_logger, [this] { return traces(); });
        return true;
    }

    int work(int count, gr_vector_const_void_star& input, gr_vector_void_star&) override
    {
        get_tags_in_window(d_tags, 0, 0, count);
        const std::scoped_lock lock(d_mutex);
        feed_with_gaps(d_instrument, static_cast<const float*>(input[0]), count, nitems_read(0),
                       d_tags);
        return count;
    }

private:
    std::mutex d_mutex;
    plain_instrument d_instrument;
    std::vector<gr::tag_t> d_tags;
    finish_handler<std::vector<trace>> d_finish;
};

} // namespace

emi_receiver::sptr emi_receiver::make(double sample_rate, const check_options& options,
                                      double narrow_top_hz)
{
    return gnuradio::make_block_sptr<emi_receiver_impl>(sample_rate, options, narrow_top_hz);
}

} // namespace gr::nbplc
