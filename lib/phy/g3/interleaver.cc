// SPDX-License-Identifier: GPL-3.0-or-later
#include "phy/g3/interleaver.h"

#include "phy/interleaving_slips.h"

#include <numeric>

namespace gr::nbplc::phy::g3
{
namespace
{

/// The first two numbers from 3 that are under the size and coprime to it; 1 for want of any.
std::pair<int, int> strides(int size)
{
    std::vector<int> found;
    for (int candidate = 3; candidate < size && found.size() < 2; ++candidate)
        if (std::gcd(candidate, size) == 1)
            found.push_back(candidate);
    found.resize(2, 1);
    return {found[0], found[1]};
}

} // namespace

interleaver::interleaver(const tone_mask& mask, int tones, int symbols, int bits_per_tone,
                         int repetition, bool repeats_in_place)
    : d_repetition(repetition), d_repeats_in_place(repeats_in_place),
      d_generator_swap(mask.has_variant(variant::generators_swapped)),
      d_destinations(tones * symbols * bits_per_tone)
{
    const int m = tones, n = symbols * bits_per_tone;
    const auto [m_i, m_j] = strides(m);
    auto [n_j, n_i] = strides(n);
    if ((m_i + n_i % n * m_j) % m == 0 && !mask.has_variant(variant::strides_unswapped))
        std::swap(n_i, n_j);

    // J = (j n_j + i n_i) mod n and I = (i m_i + J m_j) mod m, with the divisions tabulated.
    std::vector<int> row_shift(n), column_shift(m), row_step(m);
    for (int row = 0; row < n; ++row)
        row_shift[row] = row * m_j % m;
    for (int i = 0; i < m; ++i)
        column_shift[i] = i * m_i % m, row_step[i] = i * n_i % n;
    for (int j = 0; j < n; ++j) {
        const int first_row = j * n_j % n;
        for (int i = 0; i < m; ++i) {
            int row = first_row + row_step[i];
            row -= row >= n ? n : 0;
            int column = column_shift[i] + row_shift[row];
            column -= column >= m ? m : 0;
            d_destinations[i + j * m] = column + row * m;
        }
    }
    apply_slips(mask, tones, bits_per_tone, d_destinations);
}

std::size_t interleaver::source(std::size_t bit, int copy, std::size_t count) const
{
    bit ^= d_generator_swap;
    return d_repeats_in_place ? bit * d_repetition + copy : copy * count + bit;
}

fec::bits interleaver::spread(const fec::bits& coded) const
{
    fec::bits spread_bits(size());
    std::uint8_t* __restrict out = spread_bits.data();
    for (int copy = 0; copy < d_repetition; ++copy)
        for (std::size_t bit = 0; bit < coded.size(); ++bit)
            out[d_destinations[source(bit, copy, coded.size())]] = coded[bit];
    return spread_bits;
}

fec::soft_bits interleaver::gather(const float* received, std::size_t count) const
{
    fec::soft_bits sums(count);
    for (int copy = 0; copy < d_repetition; ++copy)
        for (std::size_t bit = 0; bit < count; ++bit)
            sums[bit] += received[d_destinations[source(bit, copy, count)]];
    return sums;
}

void interleaver::scatter(const fec::soft_bits& coded, float* line) const
{
    for (int copy = 0; copy < d_repetition; ++copy)
        for (std::size_t bit = 0; bit < coded.size(); ++bit)
            line[d_destinations[source(bit, copy, coded.size())]] = coded[bit];
}

} // namespace gr::nbplc::phy::g3
