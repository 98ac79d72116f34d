// SPDX-License-Identifier: GPL-3.0-or-later
// liquid-dsp's OFDM frame generator: FFT 256, prefix 30, QPSK, 200-byte packets, no FEC.
// Takes the number of tones, and prints the CPU seconds for each million samples.

#include <complex>

#include <liquid/liquid.h>

#include <cstdio>
#include <cstdlib>
#include <ctime>
#include <vector>

int main(int, char** argv)
{
    constexpr int size = 256, prefix = 30, taper = 8;
    const int tones = std::atoi(argv[1]);
    std::vector<unsigned char> types(size, OFDMFRAME_SCTYPE_NULL), header(8), payload(200, 0x5a);
    for (int k = 0; k < tones; ++k) // it insists on two pilots
        types[23 + k] = k == 0 || k == tones - 1 ? OFDMFRAME_SCTYPE_PILOT : OFDMFRAME_SCTYPE_DATA;
    ofdmflexframegenprops_s settings{LIQUID_CRC_32, LIQUID_FEC_NONE, LIQUID_FEC_NONE,
                                     LIQUID_MODEM_QPSK};
    const auto generator = ofdmflexframegen_create(size, prefix, taper, types.data(), &settings);

    std::vector<std::complex<float>> symbol(size + prefix);
    double samples = 0;
    const auto start = std::clock();
    while (samples < 1e8) {
        ofdmflexframegen_assemble(generator, header.data(), payload.data(), payload.size());
        for (bool last = false; !last; samples += symbol.size())
            last = ofdmflexframegen_write(generator, symbol.data(), symbol.size());
    }
    std::printf("%g\n", double(std::clock() - start) / CLOCKS_PER_SEC / (samples / 1e6));
}
