// SPDX-License-Identifier: GPL-3.0-or-later
// Makes G3 CENELEC-A with the S-FSK notch and judges it. Exits with 0 if it passes.

#include <gnuradio/nbplc/mask_checker.h>
#include <gnuradio/nbplc/test_signal_source.h>
#include <gnuradio/top_block.h>

#include <iostream>

int main()
{
    using namespace gr::nbplc;

    const tone_mask mask("g3-cenelec-a", {sfsk_range});
    signal_job job;
    job.seconds = 1.5;
    const auto source = test_signal_source::make(mask, {}, {}, job);
    const auto checker = mask_checker::make(mask, source->sample_rate());

    const auto flowgraph = gr::make_top_block("check_a_signal");
    flowgraph->connect(source, 0, checker, 0);
    flowgraph->run();

    const auto result = checker->result();
    for (const auto& rule : result.rules)
        if (rule.margin_db && rule.result != outcome::not_assessed)
            std::cout << rule.id << ": " << *rule.margin_db << " dB\n";
    std::cout << (result.verdict == outcome::pass ? "PASS\n" : "no PASS\n");
    return result.verdict != outcome::pass;
}
