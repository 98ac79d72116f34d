// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/spectrogram.h"

namespace gr::nbplc::measure
{

/// Looks into the end of a record that whole filter windows hardly see.
///
/// `samples` run inward from that end. Windows reach beyond it, where the record is continued with
/// silence. The cut is faded, so that a strong signal which was cut there splatters nowhere, and
/// the fade is the shorter the more `clearance` a channel has: its distance from any strong signal,
/// over the sample rate. Each of `peak_powers` is raised to what its channel reads.
void read_edge(const std::vector<float>& samples, const std::vector<double>& clearance,
               double sample_rate, const dsp::spectrogram_shape& shape,
               dsp::spectrogram& spectrogram, std::vector<float>& peak_powers);

} // namespace gr::nbplc::measure
