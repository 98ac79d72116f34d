// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <pybind11/numpy.h>
#include <pybind11/pybind11.h>
#include <pybind11/stl.h>

#include <gnuradio/nbplc/frame.h>
#include <gnuradio/nbplc/limit.h>

#include <variant>

namespace pybind11::detail
{

/// A frequency range is a (start, stop) tuple. One number is a range of no width.
template <>
struct type_caster<gr::nbplc::frequency_range> {
    PYBIND11_TYPE_CASTER(gr::nbplc::frequency_range, const_name("tuple[float, float]"));

    bool load(handle source, bool)
    {
        if (make_caster<std::pair<double, double>> ends; ends.load(source, true)) {
            std::tie(value.start_hz, value.stop_hz) = cast_op<std::pair<double, double>>(ends);
            return true;
        }
        make_caster<double> single;
        if (!single.load(source, true))
            return false;
        value.start_hz = value.stop_hz = cast_op<double>(single);
        return true;
    }

    static handle cast(const gr::nbplc::frequency_range& range, return_value_policy, handle)
    {
        return pybind11::make_tuple(range.start_hz, range.stop_hz).release();
    }
};

} // namespace pybind11::detail

namespace py = pybind11;
using namespace pybind11::literals;

/// Enumerations reach Python as the strings that the JSON formats use.
template <typename Class, typename Enum, std::size_t N>
auto named(Enum Class::* member, const char* const (&names)[N])
{
    return
        [member, &names](const Class& object) { return names[static_cast<int>(object.*member)]; };
}

template <typename Class, typename T>
auto as_array(std::vector<T> Class::* member)
{
    return [member](const Class& object) {
        return py::array_t<T>((object.*member).size(), (object.*member).data());
    };
}

/// Moves keyword arguments into the fields of an options structure.
class keyword_reader
{
public:
    explicit keyword_reader(const py::kwargs& keywords) : d_left(keywords.attr("copy")()) {}

    template <typename T>
    void operator()(const char* name, T& field)
    {
        if (!d_left.contains(name))
            return;
        const auto value = d_left.attr("pop")(name);
        try {
            field = value.cast<T>();
        } catch (const py::cast_error&) {
            throw py::value_error(std::string(name) + " cannot be " + std::string(py::repr(value)));
        }
    }

    void finish() const
    {
        if (!d_left.empty())
            throw py::type_error("unexpected keyword " +
                                 std::string(py::repr(d_left.begin()->first)));
    }

private:
    py::dict d_left;
};

/// For a call that may wait for a block's thread, which may itself be waiting for Python.
using unlocked = py::call_guard<py::gil_scoped_release>;

/// Its bits as a number, or a list for tone_map_of().
using tone_map_argument = std::optional<std::variant<std::uint32_t, std::vector<int>>>;
std::optional<std::uint32_t> to_tone_map(const tone_map_argument& given);

gr::nbplc::bytes to_bytes(const py::buffer& data);
gr::nbplc::frame_options to_frame_options(const py::kwargs& keywords);

constexpr const char* detector_names[]{"peak", "quasi_peak", "average", "rms"};

inline gr::nbplc::detector to_detector(const std::string& name)
{
    for (std::size_t i = 0; i < std::size(detector_names); ++i)
        if (name == detector_names[i])
            return static_cast<gr::nbplc::detector>(i);
    throw py::value_error("the detector is peak, quasi_peak, average or rms, not '" + name + "'");
}

using point_list = std::vector<std::pair<double, double>>;

inline std::vector<gr::nbplc::limit_point> to_points(const point_list& pairs)
{
    std::vector<gr::nbplc::limit_point> points;
    for (const auto& [hz, db] : pairs)
        points.push_back({hz, db});
    return points;
}

inline point_list to_pairs(const std::vector<gr::nbplc::limit_point>& points)
{
    point_list pairs;
    for (const auto& [hz, db] : points)
        pairs.emplace_back(hz, db);
    return pairs;
}

void bind_radios(py::module_& module);
void bind_frames(py::module_& module);
void bind_spec(py::module_& module);
void bind_transmit(py::module_& module);
void bind_measure(py::module_& module);
