// SPDX-License-Identifier: GPL-3.0-or-later
// A Soapy module with drivers that offer the rates, tunings and filters of SoapyAirspyHF,
// SoapySDRPlay3, SoapyRedPitaya, SoapyRTLSDR, SoapyPlutoSDR and SoapyLMS7, and touch no hardware.
// A frequency out of range is ignored, and automatic gain is on at first.
//
// In the folder NBPLC_MOCK_FOLDER it logs to calls.txt. It receives air.cf32 by the clock, times an
// RTL-SDR's gain, and waits for a slow reader. An RTL-SDR gives whole buffers, and a Red Pitaya
// sleeps out the whole timeout when samples are short. What it is given to send is dropped.
// NBPLC_MOCK_<NAME> sets:
//   REFUSED_FROM, REFUSED_TO   these starts, counted from 1, throw as a Red Pitaya's connection
//   does HANGS                      1: no start returns LOST_AT                    seconds into the
//   first stream, reading and writing throw STOP_THROWS                1: stopping throws, as UHD
//   does for a B200 that has been unplugged,
//                              and releasing the device then aborts

#include "settings.h"

#include <SoapySDR/Device.hpp>
#include <SoapySDR/Registry.hpp>

#include <algorithm>
#include <complex>
#include <fstream>
#include <map>
#include <thread>

namespace
{

using SoapySDR::RangeList;

RangeList only(std::initializer_list<double> rates)
{
    RangeList ranges;
    for (double rate : rates)
        ranges.emplace_back(rate, rate);
    return ranges;
}

RangeList operator+(RangeList ranges, const SoapySDR::Range& more)
{
    ranges.push_back(more);
    return ranges;
}

struct model {
    RangeList rates, tunings;
};

const std::map<std::string, model> models = {
    // An Airspy's firmware lists its rates. These are of one that offers no more than 768 kS/s.
    {"airspyhf", {only({768e3, 384e3, 256e3, 192e3}), {{9e3, 31e6}, {60e6, 260e6}}}},
    {"sdrplay",
     {only({62.5e3, 96e3, 125e3, 192e3, 250e3, 384e3, 500e3, 768e3, 1e6}) +
          SoapySDR::Range(2e6, 10.66e6),
      {{1e3, 2e9}}}},
    {"redpitaya", {only({20e3, 50e3, 100e3, 250e3, 500e3, 1.25e6}), {{0, 60e6}}}},
    {"rtlsdr", {{{225'001, 300e3}, {900'001, 3.2e6}}, {{24e6, 1764e6}}}},
    {"plutosdr", {{{25e6 / 96, 61.44e6}}, {{70e6, 6e9}}}},
    {"lime", {{{100e3, 65e6}}, {{0, 3.8e9}}}},
};

const std::map<std::string, std::map<std::string, SoapySDR::Range>> stages = {
    {"sdrplay", {{"IFGR", {20, 59}}, {"RFGR", {0, 9}}}},
    {"rtlsdr", {{"TUNER", {0, 49.6}}}},
};

int starts = 0;

void sleep(double seconds) { std::this_thread::sleep_for(std::chrono::duration<double>(seconds)); }

class mock_radio : public SoapySDR::Device
{
public:
    explicit mock_radio(const std::string& driver) : d_driver(driver), d_model(models.at(driver)) {}

    ~mock_radio() override
    {
        if (d_is_gone)
            std::abort();
    }

    std::vector<std::string> listGains(int, std::size_t) const override
    {
        std::vector<std::string> names;
        if (stages.count(d_driver))
            for (const auto& stage : stages.at(d_driver))
                names.push_back(stage.first);
        return names;
    }
    SoapySDR::Range getGainRange(int, std::size_t, const std::string& name) const override
    {
        return stages.at(d_driver).at(name);
    }
    void setGain(int, std::size_t, const std::string& name, double db) override
    {
        d_gains[name] = db;
    }
    double getGain(int, std::size_t, const std::string& name) const override
    {
        return d_gains.at(name);
    }

    SoapySDR::ArgInfoList getStreamArgsInfo(int, std::size_t) const override
    {
        SoapySDR::ArgInfoList known(d_driver == "rtlsdr" ? 2 : 0);
        if (!known.empty())
            known[0].key = "bufflen", known[1].key = "buffers";
        return known;
    }

    std::size_t getNumChannels(int) const override { return 1; }
    std::size_t getStreamMTU(SoapySDR::Stream*) const override { return 2048; }
    bool hasGainMode(int, std::size_t) const override { return true; }
    void setGainMode(int, std::size_t, bool automatic) override { d_automatic = automatic; }
    bool getGainMode(int, std::size_t) const override { return d_automatic; }

    RangeList getSampleRateRange(int, std::size_t) const override { return d_model.rates; }
    void setSampleRate(int, std::size_t, double rate) override { log_call("rate", d_rate = rate); }
    double getSampleRate(int, std::size_t) const override { return d_rate; }

    double getBandwidth(int, std::size_t) const override
    {
        if (d_driver != "sdrplay")
            return d_driver == "rtlsdr" ? d_rate : 0;
        if (d_rate < 600e3)
            return d_rate < 300e3 ? 200e3 : 300e3;
        return d_rate < 1.536e6 ? 600e3 : 1.536e6;
    }

    RangeList getFrequencyRange(int, std::size_t) const override
    {
        return d_driver == "redpitaya" ? RangeList{{d_rate / 2, 60e6}} : d_model.tunings;
    }

    void setFrequency(int way, std::size_t, double hz, const SoapySDR::Kwargs&) override
    {
        for (const auto& range : getFrequencyRange(way, 0))
            if (range.minimum() <= hz && hz <= range.maximum())
                log_call("frequency", d_frequency = std::floor(hz));
    }
    double getFrequency(int, std::size_t) const override { return d_frequency; }

    SoapySDR::Stream* setupStream(int, const std::string&, const std::vector<std::size_t>&,
                                  const SoapySDR::Kwargs& arguments) override
    {
        d_air = std::ifstream(in_folder("air.cf32"));
        if (d_driver == "rtlsdr") {
            d_buffer = arguments.count("bufflen") ? std::stol(arguments.at("bufflen")) / 2 : 131072;
            std::ofstream(in_folder("buffer.txt")) << d_buffer;
        }
        return reinterpret_cast<SoapySDR::Stream*>(this);
    }
    void closeStream(SoapySDR::Stream*) override {}

    int activateStream(SoapySDR::Stream*, int, long long, std::size_t) override
    {
        if (++starts >= setting("REFUSED_FROM") && starts <= setting("REFUSED_TO"))
            throw std::runtime_error("SoapyRedPitaya could not connect to its address");
        while (setting("HANGS", 0))
            std::ofstream(in_folder("hanging")), sleep(1);
        d_started = now(), d_samples = 0;
        return 0;
    }

    int deactivateStream(SoapySDR::Stream*, int, long long) override
    {
        if ((d_is_gone = setting("STOP_THROWS", 0)))
            throw std::runtime_error("usb tx4 submit failed: LIBUSB_ERROR_NO_DEVICE");
        return 0;
    }

    int readStream(SoapySDR::Stream*, void* const* buffers, std::size_t count, int&, long long&,
                   long timeout_us) override
    {
        const auto needed = (d_samples + count + d_buffer - 1) / d_buffer * d_buffer;
        const double wait = seconds_until(needed), timeout = timeout_us / 1e6;
        sleep(d_driver == "redpitaya" && wait > 0 ? timeout : std::min(wait, timeout));
        if (wait > timeout)
            return SOAPY_SDR_TIMEOUT;
        auto* samples = static_cast<std::complex<float>*>(buffers[0]);
        std::fill_n(samples, count, 0);
        d_air.read(static_cast<char*>(buffers[0]), count * sizeof(std::complex<float>));
        const float gain = std::pow(10, d_gains.at("TUNER") / 20);
        std::transform(samples, samples + count, samples, [&](auto each) { return gain * each; });
        d_samples += count;
        return count;
    }

    int writeStream(SoapySDR::Stream*, const void* const*, std::size_t count, int&, long long,
                    long) override
    {
        sleep(seconds_until(d_samples += count));
        return count;
    }

private:
    double seconds_until(std::size_t samples) const
    {
        if (starts == 1 && samples / d_rate > setting("LOST_AT"))
            throw std::runtime_error("usb rx6 transfer status: LIBUSB_TRANSFER_NO_DEVICE");
        return d_started + samples / d_rate - now();
    }

    const std::string d_driver;
    const model d_model;
    double d_rate = 100e3, d_frequency = 600e3, d_started = 0;
    std::size_t d_samples = 0, d_buffer = 1;
    std::map<std::string, double> d_gains{{"IFGR", 50}, {"RFGR", 0}, {"TUNER", 0}};
    bool d_is_gone = false;
    bool d_automatic = true;
    std::ifstream d_air;
};

SoapySDR::KwargsList find(const SoapySDR::Kwargs& wanted)
{
    const std::string serial = "00000001";
    if (wanted.count("serial") && wanted.at("serial") != serial)
        return {};
    return {{{"serial", serial}}};
}

SoapySDR::Device* make(const SoapySDR::Kwargs& found)
{
    if (find(found).empty())
        throw std::runtime_error("no device matches");
    return new mock_radio(found.at("driver"));
}

const SoapySDR::Registry registrations[] = {
    {"airspyhf", find, make, SOAPY_SDR_ABI_VERSION},
    {"sdrplay", find, make, SOAPY_SDR_ABI_VERSION},
    {"redpitaya", find, make, SOAPY_SDR_ABI_VERSION},
    {"rtlsdr", find, make, SOAPY_SDR_ABI_VERSION},
    {"plutosdr", find, make, SOAPY_SDR_ABI_VERSION},
    {"lime", find, make, SOAPY_SDR_ABI_VERSION},
};

} // namespace
