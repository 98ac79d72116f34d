// Times FFTs alone. Takes pairs of size and count, and prints the seconds that they all take.

#include <fftw3.h>

#include <algorithm>
#include <chrono>
#include <cstdio>
#include <cstdlib>

int main(int argc, char** argv)
{
    double total = 0;
    for (int i = 1; i + 1 < argc; i += 2) {
        const int size = std::atoi(argv[i]), count = std::atoi(argv[i + 1]);
        fftwf_complex *in = fftwf_alloc_complex(size), *out = fftwf_alloc_complex(size);
        const auto plan = fftwf_plan_dft_1d(size, in, out, FFTW_BACKWARD, FFTW_ESTIMATE); // as ours
        std::generate_n(in[0], 2 * size, [] { return float(std::rand()) / RAND_MAX; });
        double best = 1e9;
        for (int run = 0; run < 3; ++run) {
            const auto start = std::chrono::steady_clock::now();
            for (int n = 0; n < count; ++n)
                fftwf_execute(plan);
            best = std::min(
                best,
                std::chrono::duration<double>(std::chrono::steady_clock::now() - start).count());
        }
        total += best;
    }
    std::printf("%g\n", total);
}
