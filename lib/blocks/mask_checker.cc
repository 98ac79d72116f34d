// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/nbplc/mask_checker.h>

#include "blocks/finish_handler.h"
#include "blocks/gap_tags.h"
#include "blocks/judged_stream.h"
#include "rules/judge.h"

#include <mutex>

namespace gr::nbplc
{
namespace
{

class mask_checker_impl : public mask_checker
{
public:
    mask_checker_impl(const tone_mask& mask, double sample_rate, const check_options& options)
        : gr::sync_block("mask_checker", gr::io_signature::make(1, 1, sizeof(float)),
                         gr::io_signature::make(0, 0, 0)),
          d_stream(mask, sample_rate, options)
    {
    }

    check_result result() override
    {
        std::unique_lock lock(d_mutex);
        auto seen = d_stream.observe(true);
        const auto mask = d_stream.mask();
        const auto options = d_stream.options();
        lock.unlock();
        return rules::judge(mask, options,
                            {rules::waveform_witness(mask, options, std::move(seen))});
    }

    void on_finish(std::function<void(const check_result&)> handle) override
    {
        d_finish.set(std::move(handle));
    }

    bool stop() override
    {
        std::unique_lock lock(d_mutex);
        d_stream.finish();
        lock.unlock();
        d_finish.call(*d_logger, [this] { return result(); });
        return true;
    }

    int work(int count, gr_vector_const_void_star& input, gr_vector_void_star&) override
    {
        get_tags_in_window(d_tags, 0, 0, count);
        const std::scoped_lock lock(d_mutex);
        feed_with_gaps(d_stream, static_cast<const float*>(input[0]), count, nitems_read(0),
                       d_tags);
        return count;
    }

private:
    std::mutex d_mutex;
    judged_stream d_stream;
    std::vector<gr::tag_t> d_tags;
    finish_handler<check_result> d_finish;
};

} // namespace

mask_checker::sptr mask_checker::make(const tone_mask& mask, double sample_rate,
                                      const check_options& options)
{
    return gnuradio::make_block_sptr<mask_checker_impl>(mask, sample_rate, options);
}

} // namespace gr::nbplc
