#define BOOST_TEST_MODULE nbplc
#include <boost/test/unit_test.hpp>
